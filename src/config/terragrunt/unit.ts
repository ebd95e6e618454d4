import { attempt } from "../../base/attempt.ts";
import { Failure } from "../../base/diagnostic.ts";
import { parse } from "../../hcl/parse.ts";
import type { SourceFile } from "../../base/source_file.ts";
import type { Block, Body } from "../../hcl/syntax.ts";
import { basename, dirname, isAbsolute } from "../../base/path.ts";
import { type ModuleSource, parseModuleSource } from "../module_source.ts";
import { parseConstraint } from "../../version/constraint.ts";
import type { ConfigReader, Location } from "../config_reader.ts";
import { invalid, type Spot, spotOf } from "../declarations.ts";
import type { ModuleCall } from "../module.ts";
import { type GeneratedFile, readGenerated } from "./generated_file.ts";
import { includePath, UNIT_FILE } from "./include_path.ts";
import { Skipped } from "./skipped.ts";

/** What a folder's `terragrunt.hcl` and the files that it includes say. */
export interface Unit {
  /** The expression of `terraform.source`, as it stands in the file. */
  readonly sourceText?: string;
  /** That source, if it is literal. */
  readonly call?: ModuleCall;
  /** Absolute paths. */
  readonly includes: readonly string[];
  readonly generated: readonly GeneratedFile[];
  /** Set if the source, or an included file, cannot be known. */
  readonly obstacle?: Skipped;
}

interface Parsed {
  readonly file: SourceFile;
  readonly body: Body;
}

/** Undefined for a folder without `terragrunt.hcl`. */
export function readUnit(reader: ConfigReader, location: Location): Unit | undefined {
  if (!reader.fileNames(location).includes(UNIT_FILE)) return undefined;
  const own = parsed(reader.file(location, UNIT_FILE));
  const included = own.body.blocks("include", 1).filter(isMerged)
    .map((block) => readIncluded(reader, location, { file: own.file, block }));
  const known = included.flatMap((one) => one instanceof Skipped ? [] : [one]);
  // A later file overrides an earlier one.
  const files = [...known, own];
  const source = files.flatMap(({ file, body }) =>
    body.blocks("terraform", 0).flatMap((block) => block.body.attribute("source") ?? [])
      .map(({ value }) => ({ file, value, spot: spotOf(file, value) }))
  ).at(-1);
  const call = source?.value.kind === "string"
    ? sourceCall(source.value.value, source.spot)
    : undefined;
  return {
    sourceText: source?.file.text(source.value.start, source.value.end),
    call,
    includes: known.map(({ path }) => path),
    generated: generatedBy(files),
    obstacle: source && !call
      ? new Skipped(source.spot, "the unit's source is not a literal string")
      : included.find((one) => one instanceof Skipped),
  };
}

function parsed(file: SourceFile): Parsed {
  return { file, body: parse(file) };
}

function isMerged(include: Block): boolean {
  const strategy = include.body.attribute("merge_strategy")?.value;
  return strategy?.kind !== "string" || strategy.value !== "no_merge";
}

function readIncluded(
  reader: ConfigReader,
  unit: Location,
  { file, block }: { file: SourceFile; block: Block },
): Parsed & { path: string } | Skipped {
  const value = block.body.attribute("path")?.value;
  const path = value && includePath(file.text(value.start, value.end), unit.folder);
  const spot = spotOf(file, block);
  if (path === undefined) return new Skipped(spot, "only Terragrunt can find the included file");
  const read = attempt(() =>
    parsed(reader.file(reader.follow(unit, dirname(path)), basename(path)))
  );
  if (!(read instanceof Failure)) return { ...read, path };
  return new Skipped(spot, `the included file ${basename(path)} is unusable: ${read.message}`);
}

function generatedBy(files: readonly Parsed[]): GeneratedFile[] {
  const byLabel = new Map<unknown, GeneratedFile | undefined>();
  for (const { file, body } of files) {
    for (const block of body.blocks("generate", 1)) {
      byLabel.set(block.labels[0], readGenerated(file, block));
    }
    const computed = body.attribute("generate");
    if (computed) byLabel.set(computed, { spot: spotOf(file, computed) });
  }
  return [...byLabel.values()].filter((one) => one !== undefined);
}

function sourceCall(text: string, spot: Spot): ModuleCall {
  const call = { name: "terraform", text, source: unitSource(text), spot };
  const version = new URLSearchParams(text.split("?")[1]?.split("//")[0]).get("version");
  if (call.source.type !== "registry" || version === null) return call;
  const constraint = parseConstraint(version.replace(/^v/, ""), "module");
  if ("range" in constraint) return { ...call, constraint };
  throw invalid(spot, `the source's version is invalid: ${constraint.rejected}`);
}

/** To Terragrunt a registry's address begins with `tfr://`, and a bare path is a folder. */
function unitSource(text: string): ModuleSource {
  const source = parseModuleSource(text);
  const isBare = (source.type === "registry" || source.type === "other") &&
    !/[:?]|^[^/]*\./.test(text);
  return isBare || isAbsolute(text) ? { type: "local", path: text } : source;
}
