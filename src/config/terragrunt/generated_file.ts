import { attempt } from "../../base/attempt.ts";
import { Failure } from "../../base/diagnostic.ts";
import { SourceFile } from "../../base/source_file.ts";
import type { Block, Expression } from "../../hcl/syntax.ts";
import { posix } from "../../base/path.ts";
import { fileKind } from "../file_kind.ts";
import { readDeclarations, type Spot, spotOf } from "../declarations.ts";
import type { Module } from "../module.ts";
import { Skipped } from "./skipped.ts";

/** A configuration file that a `generate` block writes into a unit. */
export interface GeneratedFile {
  readonly spot: Spot;
  /** Undefined if it is not known. */
  readonly path?: string;
  /** The providers that it configures. Undefined if it may do more to the requirements than that. */
  readonly providerNames?: readonly string[];
}

/** Undefined if the block writes nothing that Terraform takes as configuration. */
export function readGenerated(file: SourceFile, block: Block): GeneratedFile | undefined {
  const valueOf = (name: string) => block.body.attribute(name)?.value;
  const [disable, written, contents] = ["disable", "path", "contents"].map(valueOf);
  if (disable?.kind === "bool" && disable.value) return undefined;
  const spot = spotOf(file, block);
  if (written?.kind !== "string") return { spot };
  const path = posix.normalize(written.value);
  if (fileKind(posix.basename(path)) !== "configuration") return undefined;
  const text = contents && !path.includes("/") ? templateText(file, contents) : undefined;
  return { spot, path, providerNames: text === undefined ? undefined : providersIn(path, text) };
}

/** Throws unless the file only configures providers that the module requires in any case. */
export function requireNoEffect(
  { spot, path, providerNames }: GeneratedFile,
  module: Module,
  fileNames: readonly string[],
): void {
  if (path !== undefined && fileNames.includes(path)) {
    throw new Skipped(spot, `a generate block could replace ${path}, and so change the providers`);
  }
  if (providerNames?.every((name) => module.localNames.has(name))) return;
  throw new Skipped(spot, "a generate block could add providers");
}

/** Interpolations are left in. Within a quoted string they do no harm, and elsewhere do not scan. */
function templateText(file: SourceFile, value: Expression): string | undefined {
  if (value.kind === "string") return value.value;
  const heredoc = file.text(value.start, value.end).trimEnd();
  if (!heredoc.startsWith("<<") || heredoc.includes("%{")) return undefined;
  return heredoc.slice(heredoc.indexOf("\n") + 1, heredoc.lastIndexOf("\n") + 1);
}

function providersIn(path: string, text: string): string[] | undefined {
  const found = attempt(() =>
    readDeclarations(new SourceFile(path, new TextEncoder().encode(text)))
  );
  if (found instanceof Failure) return undefined;
  const { providers, ...others } = found;
  const doesMore = Object.values(others).some((items) => items.length > 0) ||
    providers.some(({ version }) => version);
  return doesMore ? undefined : providers.map(({ name }) => name);
}
