import type { Diagnostic, FileLine } from "../../base/diagnostic.ts";
import { join, nameOf } from "../../base/path.ts";
import type { SourceFile } from "../../base/source_file.ts";
import type { Block, Expression } from "../../hcl/syntax.ts";
import { ConfigFile } from "../declarations.ts";
import { fileKind } from "../file_kind.ts";
import type { Module } from "../module.ts";
import { FileContent, type ParsedFile, placeOf } from "../parsed_file.ts";

/** A configuration file that a `generate` block writes into a unit. */
export interface GeneratedFile {
  readonly place: FileLine;
  /** Undefined if it is not known. */
  readonly path?: string;
  /** The providers that it configures. Undefined if it may do more to the requirements than that. */
  readonly providerNames?: readonly string[];
}

/** Undefined if the block writes nothing that Terraform takes as configuration. */
export function readGenerated(file: ParsedFile, block: Block): GeneratedFile | undefined {
  const valueOf = (name: string) => block.body.attribute(name)?.value;
  const [disable, written, contents] = ["disable", "path", "contents"].map(valueOf);
  if (disable?.kind === "bool" && disable.value) return undefined;
  const place = placeOf({ file, start: block.start });
  if (written?.kind !== "string") return { place };
  const path = join(written.value);
  if (fileKind(nameOf(path)) !== "configuration") return undefined;
  const text = contents && !path.includes("/") ? templateText(file.source, contents) : undefined;
  return { place, path, providerNames: text === undefined ? undefined : providersIn(path, text) };
}

/** A warning, unless the file only configures providers that the module requires in any case. */
export function possibleEffect(
  { place, path, providerNames }: GeneratedFile,
  module: Module,
): Diagnostic | undefined {
  if (module.files.some((file) => nameOf(file.path) === path)) {
    return unitSkipped(
      place,
      `a generate block could replace ${path}, and so change the providers`,
    );
  }
  const used = [...module.declaredProviders, ...module.resourceProviders].map(({ name }) => name);
  if (providerNames?.every((name) => used.includes(name))) return undefined;
  return unitSkipped(place, "a generate block could add providers");
}

export const UNIT_SKIPPED = "unit-skipped";

/** Says why only Terragrunt can tell what a unit requires. */
export function unitSkipped(place: FileLine, message: string): Diagnostic {
  const fix = 'lock it with "terragrunt run -- providers lock"';
  return { severity: "warning", code: UNIT_SKIPPED, message, ...place, fix };
}

/** Interpolations are left in. Within a quoted string they do no harm, and elsewhere do not scan. */
function templateText(file: SourceFile, value: Expression): string | undefined {
  if (value.kind === "string") return value.value;
  const heredoc = file.text(value.start, value.end).trimEnd();
  if (!heredoc.startsWith("<<") || heredoc.includes("%{")) return undefined;
  return heredoc.slice(heredoc.indexOf("\n") + 1, heredoc.lastIndexOf("\n") + 1);
}

function providersIn(path: string, text: string): string[] | undefined {
  const file = new ConfigFile(
    path,
    new FileContent(path, { read: () => new TextEncoder().encode(text) }),
  );
  const entries = file.terraform.flatMap(({ requiredProviders }) => requiredProviders);
  const others = [entries, file.modules, file.resources, file.imports, file.diagnostics];
  const doesMore = others.some(({ length }) => length > 0) ||
    file.providers.some(({ version }) => version);
  return doesMore ? undefined : file.providers.map(({ name }) => name);
}
