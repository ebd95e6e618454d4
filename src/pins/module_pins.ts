import { Failure } from "../base/diagnostic.ts";
import { type ConfigFile, type ModuleBlock, readModuleBlock } from "../config/declarations.ts";
import type { Folder } from "../config/loader.ts";
import { isOverride } from "../config/module.ts";
import { type Argument, type Located, placeOf, valueOf } from "../config/parsed_file.ts";
import { unknownIn } from "../hcl/value.ts";
import { modulesOf, type PinInit, writtenText } from "./extractor.ts";
import type { Pin } from "./pin.ts";
import {
  absentVersion,
  constraintIn,
  fixedVersion,
  type PinVersion,
  refIn,
} from "./pin_version.ts";
import { interpolatedAddress, literalAddress, type SourceAddress } from "./source_address.ts";

const TERRAGRUNT_BLOCKS = { terraform: 0, unit: 1, stack: 1 };

/** `module` blocks. */
export function modulePins(file: ConfigFile, folder: Folder): PinInit[] {
  const pins: PinInit[] = [];
  for (const block of file.modules) {
    if (block.source || block.version) {
      pins.push(modulePin(block, mergedBlock(block, file, folder)));
    }
  }
  return pins;
}

/** The `source` of Terragrunt's `terraform`, `unit` and `stack` blocks. */
export function terragruntPins(file: ConfigFile): PinInit[] {
  if (!/(^|\/)terragrunt(\.stack)?\.hcl$/.test(file.path) && !mayBeTerragrunt(file)) return [];
  return Object.entries(TERRAGRUNT_BLOCKS).flatMap(([type, labelCount]) =>
    file.readBlocks(type, labelCount, (block): PinInit | undefined => {
      const { name, source } = readModuleBlock(file, block, block.labels[0] ?? type);
      if (!source) return undefined;
      const address = addressIn(source);
      return {
        construct: "terragrunt",
        name,
        source: address.text,
        origin: address.origin,
        version: refIn(source, address) ?? noVersion(source, address),
        start: source.start,
        markable: [block.start],
      };
    })
  );
}

/** Packer, Nomad and Vault use `.hcl` too, and some of it is in another syntax. */
function mayBeTerragrunt({ content: { source } }: ConfigFile): boolean {
  if (source instanceof Failure) return true;
  const text = source.text(0, source.bytes.length);
  return text.includes("source") &&
    /^[ \t\ufeff]*(terraform[ \t]*\{|(unit|stack)[ \t]+["\w])/m.test(text);
}

/** The block with the override files of its folder applied. */
function mergedBlock(block: ModuleBlock, file: ConfigFile, folder: Folder): ModuleBlock {
  if (block.source && !folder.listing.hasOverrides) return block;
  const merged = modulesOf(file, folder).flatMap(({ moduleBlocks }) => moduleBlocks)
    .find(({ name, source }) => name === block.name && source);
  return merged && (isOverride(merged.file) || !block.source) ? merged : block;
}

function modulePin(block: ModuleBlock, merged: ModuleBlock): PinInit {
  const { name, version } = block;
  const own = block.source && addressIn(block.source);
  // A version goes with the source that is in force, which may be an override file's.
  const inherits = merged !== block && (!own || own.origin?.type === "registry");
  const address = inherits ? addressIn(merged.source!) : own;
  const takesVersion = address !== undefined && !address.ref &&
    (address.origin?.type ?? "registry") === "registry";
  const at = (takesVersion && version) || block.source || version!;
  let held: PinVersion | undefined;
  if (takesVersion && version) held = constraintIn(version);
  else if (takesVersion && address.origin && !merged.version) {
    const { open, end } = block;
    const after = block.source!.attribute;
    held = absentVersion(at, { container: "block", open, end, after, name: "version" });
  } else if (own && !inherits && !(takesVersion && merged.version)) {
    held = refIn(block.source!, own) ?? noVersion(at, own);
  }
  return {
    construct: "module",
    name,
    source: address?.text ?? "",
    origin: address?.origin,
    version: held ?? fixedVersion(at, "none"),
    start: at.start,
    markable: [block.start, (block.source ?? block).start],
    fault: version && !takesVersion ? strayVersion(version, address) : undefined,
  };
}

function addressIn(source: Argument): SourceAddress {
  const value = valueOf(source);
  if (value?.type !== "text") return { text: writtenText(source) };
  return unknownIn(value)
    ? interpolatedAddress(value.text, value.pieces.at(-1)!.text)
    : literalAddress(value.text);
}

/** A source that is not known may hide a version. */
function noVersion(at: Located, { origin }: SourceAddress): PinVersion {
  return fixedVersion(at, origin ? "none" : "expression");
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
