import { MAX_SOURCE_BYTES } from "../base/limits.ts";
import { nameOf } from "../base/path.ts";
import type { ConfigFile, ModuleBlock } from "../config/declarations.ts";
import { fileKind } from "../config/file_kind.ts";
import { isOverride } from "../config/module.ts";
import { isStrayVersion, withoutUnknownSecrets } from "../config/module_instance.ts";
import { type Argument, isLiteral, placeOf } from "../config/parsed_file.ts";
import { is, type Value } from "../hcl/value.ts";
import { areLiteral, modulesOf, type PinContext, type PinInit, writtenText } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import {
  absentVersion,
  constraintIn,
  noVersion,
  type PinVersion,
  refIn,
  unknownVersion,
} from "./pin_version.ts";
import { type SourceAddress, sourceAddress } from "./source_address.ts";

/** `module` blocks, and the components of a stack. */
export function modulePins(file: ConfigFile, context: PinContext): PinInit[] {
  const pins: PinInit[] = [];
  for (const block of file.modules) {
    if (block.source || block.version) {
      pins.push(modulePin(block, mergedBlock(block, file, context), context));
    }
  }
  return pins;
}

/** A `source` argument with its value, and what that value says. */
export interface EvaluatedSource extends SourceAddress {
  readonly argument: Argument;
  readonly value: Value;
}

export function readSource(argument: Argument, evaluated: Value): EvaluatedSource {
  const value = withoutUnknownSecrets(evaluated);
  const { text, origin, ref } = is(value, "text") && value.text.length <= MAX_SOURCE_BYTES
    ? sourceAddress(value)
    : { text: writtenText(argument) } as SourceAddress;
  return { text, origin, ref, argument, value };
}

/** The version in a source's address. A source that is not known may hide one. */
export function versionInSource(source: EvaluatedSource): PinVersion {
  const { argument, value, origin } = source;
  return refIn(argument, value, source) ??
    (origin ? noVersion(argument) : unknownVersion(argument, value));
}

/** The block with the override files of its folder applied. */
function mergedBlock(block: ModuleBlock, file: ConfigFile, context: PinContext): ModuleBlock {
  if (block.source && !context.hasOverrides || fileKind(nameOf(file.path)) !== "configuration") {
    return block;
  }
  const merged = modulesOf(file, context).flatMap(({ moduleBlocks }) => moduleBlocks)
    .find(({ name, source }) => name === block.name && source);
  return merged && (isOverride(merged.file) || !block.source) ? merged : block;
}

function modulePin(block: ModuleBlock, merged: ModuleBlock, context: PinContext): PinInit {
  const { name, version } = block;
  const own = block.source && readSource(block.source, context.evaluate(block.source));
  // A version goes with the source that is in force, which may be an override file's.
  const inherits = merged !== block && (!own || own.origin?.type === "registry");
  const source = inherits ? readSource(merged.source!, context.evaluate(merged.source!)) : own;
  const takesVersion = source !== undefined &&
    (source.origin ? source.origin.type === "registry" && !source.ref : !source.ref);
  const number = version && context.evaluate(version);
  const at = (takesVersion && version) || block.source || version!;
  let held = noVersion(at);
  if (takesVersion && version) held = constraintIn(version, number!);
  else if (takesVersion && source.origin && !merged.version) {
    const { open, end } = block;
    held = absentVersion(at, {
      container: "block",
      open,
      end,
      after: block.source!.attribute,
      name: "version",
    });
  } else if (own && !inherits && !(takesVersion && merged.version)) held = versionInSource(own);
  const origin = source?.origin && context.withBackendHost(source.origin);
  const isLiteralSource = !source || isLiteral(source.argument);
  return {
    construct: "module",
    name,
    source: isLiteralSource ? source?.text ?? "" : writtenText(source.argument),
    resolvedSource: source?.text,
    origin,
    version: held,
    at,
    isEvaluated: !isLiteralSource || !areLiteral(version),
    markable: [block.start, (block.source ?? block).start],
    fault: version && !takesVersion && (!source || isStrayVersion(version, number!))
      ? strayVersion(version, source)
      : undefined,
  };
}

function strayVersion(version: Argument, address: SourceAddress | undefined): Pin["fault"] {
  const { line } = placeOf(version);
  if (!address) {
    const message = 'has a "version", but no source';
    return { code: "invalid-configuration", line, message, fix: 'add "source"' };
  }
  return {
    code: "version-not-allowed",
    line,
    message: 'has a "version", which Terraform allows only for a module from a registry',
    fix: 'remove "version"; a git source is pinned with ?ref=',
  };
}
