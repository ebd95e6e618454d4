import {
  asFailure,
  attempt,
  type Diagnostic,
  diagnosticFrom,
  Failure,
} from "../../base/diagnostic.ts";
import { folderOf, isAbsolute, nameOf } from "../../base/path.ts";
import type { Block } from "../../hcl/syntax.ts";
import { knownText } from "../../hcl/value.ts";
import { parseConstraint } from "../../version/constraint.ts";
import { ConfigFile } from "../declarations.ts";
import { Folder } from "../loader.ts";
import type { ModuleCall } from "../module.ts";
import { type ModuleSource, parseModuleSource } from "../module_source.ts";
import { invalid, type Located, placeOf, valueOf } from "../parsed_file.ts";
import { type GeneratedFile, readGenerated, unitSkipped } from "./generated_file.ts";
import { includePath, UNIT_FILE } from "./include_path.ts";

/** What a folder's `terragrunt.hcl` and the files that it includes say. */
export interface Unit {
  /** The expression of `terraform.source`, as it stands in the file. */
  readonly sourceText?: string;
  /** That source, if it is literal. */
  readonly call?: ModuleCall;
  readonly includes: readonly ConfigFile[];
  readonly generated: readonly GeneratedFile[];
  /** Set if the source, or an included file, cannot be known. */
  readonly unknown?: Diagnostic;
  readonly diagnostics: readonly Diagnostic[];
}

const units = new WeakMap<Folder, Unit>();

/** Undefined for a folder without `terragrunt.hcl`. */
export function readUnit(folder: Folder): Unit | undefined {
  if (!folder.has(UNIT_FILE)) return undefined;
  if (!units.has(folder)) units.set(folder, loadUnit(folder));
  return units.get(folder);
}

function loadUnit(folder: Folder): Unit {
  const own = folder.file(UNIT_FILE);
  const found = own.readBlocks("include", "optional", (block) => readInclude(folder, own, block));
  const includes = found.filter((one) => one instanceof ConfigFile);
  // A later file overrides an earlier one.
  const files = [...includes, own];
  const source = files.flatMap((file) =>
    file.readBlocks("terraform", 0, ({ body }) => file.argument(body.attribute("source")))
  ).at(-1);
  const text = source && knownText(valueOf(source));
  const call = text === undefined ? undefined : attempt(() => sourceCall(text, source!));
  const generated = generatedBy(files);
  return {
    sourceText: source?.file.source.text(source.start, source.attribute.end),
    call: call instanceof Failure ? undefined : call,
    includes,
    generated,
    unknown: source && !call
      ? unitSkipped(placeOf(source), "the unit's source is not a literal string")
      : found.find((one): one is Diagnostic => !(one instanceof ConfigFile)),
    diagnostics: [
      ...files.flatMap(({ diagnostics }) => diagnostics),
      ...call instanceof Failure ? [diagnosticFrom(call)] : [],
    ],
  };
}

function readInclude(
  unit: Folder,
  own: ConfigFile,
  { start, body }: Block,
): ConfigFile | Diagnostic | undefined {
  const strategy = body.attribute("merge_strategy")?.value;
  if (strategy?.kind === "string" && strategy.value === "no_merge") return undefined;
  const value = body.attribute("path")?.value;
  const path = value && includePath(own.source.text(value.start, value.end), unit.realPath);
  const place = placeOf({ file: own, start });
  if (path === undefined) return unitSkipped(place, "only Terragrunt can find the included file");
  const folder = unit.follow(folderOf(path));
  const file = folder instanceof Folder ? folder.file(nameOf(path)) : undefined;
  if (file && !file.isDamaged) return file;
  const cause = file?.content.parsed.fault?.message ?? "its folder does not exist";
  return unitSkipped(place, `the included file ${nameOf(path)} is unusable: ${cause}`);
}

function generatedBy(files: readonly ConfigFile[]): GeneratedFile[] {
  const byLabel = new Map<unknown, GeneratedFile | undefined>();
  for (const file of files) {
    file.readBlocks(
      "generate",
      1,
      (block) => void byLabel.set(block.labels[0], readGenerated(file, block)),
    );
    const computed = file.argument(file.guard(() => file.body?.attribute("generate")));
    if (computed) byLabel.set(computed, { place: placeOf(computed) });
  }
  return [...byLabel.values()].filter((one) => one !== undefined);
}

function sourceCall(text: string, at: Located): ModuleCall {
  const call = { name: "terraform", text, source: unitSource(text), place: placeOf(at) };
  const version = new URLSearchParams(text.split("?")[1]?.split("//")[0]).get("version");
  if (call.source.type !== "registry" || version === null) return call;
  const constraint = parseConstraint(version.replace(/^v/, ""), "module");
  if ("range" in constraint) return { ...call, constraint };
  throw asFailure(invalid(at, `the source's version is invalid: ${constraint.rejected}`));
}

/** To Terragrunt a registry's address begins with `tfr://`, and a bare path is a folder. */
function unitSource(text: string): ModuleSource {
  const source = parseModuleSource(text);
  const isBare = (source.type === "registry" || source.type === "other") &&
    !/[:?]|^[^/]*\./.test(text);
  return isBare || isAbsolute(text) ? { type: "local", path: text } : source;
}
