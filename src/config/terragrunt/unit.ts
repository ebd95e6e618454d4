import type { Diagnostic, FileLine } from "../../base/diagnostic.ts";
import { isAbsolute, resolve } from "../../base/path.ts";
import { knownText, Unknown, unknownIn, type Value } from "../../hcl/value.ts";
import { type Constraint, parseConstraint } from "../../version/constraint.ts";
import type { ConfigFile } from "../declarations.ts";
import type { Folder } from "../loader.ts";
import type { ModuleCall } from "../module.ts";
import { withoutUnknownSecrets } from "../module_instance.ts";
import { type ModuleSource, parseModuleSource } from "../module_source.ts";
import { invalid, placeOf } from "../parsed_file.ts";
import { UNIT_FILES } from "./blocks.ts";
import { type GeneratedFile, generatedFiles, UNIT_SKIPPED } from "./generated_file.ts";
import { TerragruntConfig } from "./terragrunt_config.ts";

/** Undefined for a folder without `terragrunt.hcl`. */
export function unitOf(folder: Folder): Unit | undefined {
  return hasUnit(folder) ? folder.once(readUnit) : undefined;
}

/** The paths of the files that the unit in a folder includes. They outlast `forgetUnit`. */
export function pathsIncludedBy(folder: Folder): readonly string[] {
  return hasUnit(folder) ? folder.once(readIncludedPaths) : [];
}

/** Frees all but the text of a unit. It is evaluated again if something asks for it. */
export function forgetUnit(folder: Folder): void {
  folder.once(readIncludedPaths);
  folder.forgetFiles([folder.once(readUnit).file.source]);
  folder.forget(readUnit);
}

function hasUnit(folder: Folder): boolean {
  return UNIT_FILES.some((name) => folder.has(name));
}

function readIncludedPaths(folder: Folder): string[] {
  return folder.once(readUnit).includedFiles.map(({ path }) => path);
}

function readUnit(folder: Folder): Unit {
  const file = folder.file(UNIT_FILES.find((name) => folder.has(name))!);
  return new Unit(new TerragruntConfig({ file, folder }));
}

/** What a `terragrunt.hcl` and the files that it includes say. Each part is read on first use. */
export class Unit {
  readonly file: ConfigFile;
  readonly config: TerragruntConfig;
  #source?: UnitSource;
  #generated?: readonly GeneratedFile[];

  constructor(config: TerragruntConfig) {
    this.file = config.own.file;
    this.config = config;
  }

  get includedFiles(): ConfigFile[] {
    const files: ConfigFile[] = [];
    for (const { scope } of this.config.includes) {
      if (!(scope instanceof Unknown)) files.push(scope.file);
    }
    return files;
  }

  /** The value of `terraform.source`. Undefined if the unit has none. */
  get sourceValue(): Value | undefined {
    return this.#read().value;
  }

  /** The module that the unit runs, if it has a source and that is known. */
  get call(): ModuleCall | undefined {
    return this.#read().call;
  }

  /** False with `copy_terraform_lock_file = false`: Terragrunt then leaves no lock file in the unit. */
  get keepsLockFile(): boolean {
    const found = this.config.terraform("copy_terraform_lock_file");
    return !found || knownText(found.scope.evaluate(found.argument)) !== "false";
  }

  get generated(): readonly GeneratedFile[] {
    return this.#generated ??= generatedFiles(this.config);
  }

  /** Set if the source, or an included file, cannot be known. */
  get unknown(): Diagnostic | undefined {
    const include = this.config.unknownInclude;
    return this.#read().unknown ??
      (include && unitSkipped(include.place, "an included file", include));
  }

  get diagnostics(): Diagnostic[] {
    const { invalid } = this.#read();
    return [
      ...this.config.layers.flatMap(({ file }) => file.diagnostics),
      ...invalid ? [invalid] : [],
    ];
  }

  #read(): UnitSource {
    return this.#source ??= readSource(this.config);
  }
}

interface UnitSource {
  readonly value?: Value;
  readonly call?: ModuleCall;
  readonly unknown?: Diagnostic;
  readonly invalid?: Diagnostic;
}

/** Says why only Terragrunt can tell what a unit requires. */
export function unitSkipped(
  place: FileLine,
  what: string,
  why: Unknown | string,
  more = "",
): Diagnostic {
  const fix = `lock it with "terragrunt run -- providers lock"${more}`;
  return {
    severity: "warning",
    code: UNIT_SKIPPED,
    message: `${what} is not known: ${why}`,
    ...place,
    fix,
    subject: typeof why === "string" ? why : why.reason,
  };
}

function readSource(config: TerragruntConfig): UnitSource {
  const { source } = config;
  const value = source && withoutUnknownSecrets(source.value);
  if (!source || value === null) return {};
  const place = placeOf(source.argument);
  const text = knownText(value);
  if (text === undefined) {
    return {
      value,
      unknown: unitSkipped(place, "the unit's source", unknownIn(value) ?? "it is not a string"),
    };
  }
  const call = { name: "terraform", text, source: unitSource(text, config.dir), place };
  if (call.source.type !== "registry") return { value, call };
  const version = config.terraform("version");
  const beside = version?.scope.evaluate(version.argument);
  if (unknownIn(beside)) {
    return { value, unknown: unitSkipped(place, "the unit's version", unknownIn(beside)!) };
  }
  const wanted = new URLSearchParams(text.split("?")[1]?.split("//")[0]).get("version") ??
    knownText(beside);
  const constraint = wanted === undefined
    ? undefined
    : parseConstraint(wanted.replace(/^v/, ""), "module");
  if (!constraint || "range" in constraint) return { value, call: { ...call, constraint } };
  return {
    value,
    invalid: invalid(source.argument, `the source's version is invalid: ${constraint.rejected}`),
  };
}

/** To Terragrunt a registry's address begins with `tfr://`, and a path starts at the unit. */
export function unitSource(
  text: string,
  dir: string,
  source: ModuleSource = parseModuleSource(text),
): ModuleSource {
  if (source.type === "git" && /^\.\.?(\/|$)/.test(source.url)) {
    return { ...source, url: resolve(dir, source.url) };
  }
  const isBare = (source.type === "registry" || source.type === "other") &&
    !/[:?]|^[^/]*\./.test(text);
  return isBare || isAbsolute(text) ? { type: "local", path: text } : source;
}

/** A unit's constraint on a tool, if it is known and valid. The one for `terraform` covers OpenTofu. */
export function toolConstraint(
  config: TerragruntConfig,
  tool: "terraform" | "terragrunt",
): { constraint: Constraint; place: FileLine } | undefined {
  const found = config.attribute(`${tool}_version_constraint`);
  const text = found && knownText(found.scope.evaluate(found.argument));
  const constraint = text === undefined ? undefined : parseConstraint(text, "core");
  return constraint && "range" in constraint
    ? { constraint, place: placeOf(found!.argument) }
    : undefined;
}
