// The pins of Terragrunt's files. A pin in an included file is there once for each unit that gets it.
import { type Diagnostic, Failure, formatPlace } from "../base/diagnostic.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, LoadSettings } from "../config/loader.ts";
import { Module } from "../config/module.ts";
import { type Located, placeOf } from "../config/parsed_file.ts";
import { includedPaths } from "../config/roots.ts";
import type { OpenedFile } from "../config/scope.ts";
import { STACK_FILE, UNIT_FILES } from "../config/terragrunt/blocks.ts";
import { type GeneratedFile, generatedFiles } from "../config/terragrunt/generated_file.ts";
import {
  componentsIn,
  type StackComponent,
  stackComponents,
  stackIn,
} from "../config/terragrunt/stack.ts";
import { type ScopedArgument, TerragruntConfig } from "../config/terragrunt/terragrunt_config.ts";
import { type Unit, unitOf, unitSource } from "../config/terragrunt/unit.ts";
import { NAMES_VERSION } from "../config/terragrunt/used_values.ts";
import type { Tool } from "../config/version_files.ts";
import { EMPTY_SCOPE, evaluate } from "../hcl/evaluate.ts";
import { is, knownText, sortedEntries, Unknown, unknownIn, type Value } from "../hcl/value.ts";
import { KINDS } from "../version/constraint.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import {
  areLiteral,
  makePin,
  type PinContext,
  type PinInit,
  type PinUser,
  writtenText,
} from "./extractor.ts";
import { extractPins } from "./file_pins.ts";
import { readSource, versionInSource } from "./module_pins.ts";
import type { Pin } from "./pin.ts";
import { constraintIn } from "./pin_version.ts";

/** A file of the tree that may be Terragrunt's. */
export interface TerragruntFile extends OpenedFile {
  readonly name: string;
}

/** What a unit that is read before the others leaves for them. */
export interface StandaloneUnit {
  readonly folder: Folder;
  readonly path: string;
  readonly pins: Pin[];
  /** What it uses of the files that it includes. */
  readonly used: readonly Located[];
}

/**
 * Undefined unless all is known of the unit, and it runs no code of the tree. Its pins are final,
 * unless a stack copies its file or another unit includes it.
 */
export function readStandaloneUnit(folder: Folder, engine: Engine): StandaloneUnit | undefined {
  const unit = unitOf(folder);
  if (!unit?.call || unit.unknown) return undefined;
  const { file } = unit;
  const inits = configPins(unit.config, engine, unit.generated);
  if (inits.some(({ origin }) => origin?.type === "local") || file.diagnostics.length > 0) {
    return undefined;
  }
  const user = { user: file.path, tier: folder.loader.settings.tierOf(file.path) };
  return {
    folder,
    path: file.path,
    pins: inits.map((init) => makePin(init, user)),
    used: usedBy(unit, inits).filter((at) => at.file !== file),
  };
}

function usedBy({ config }: Unit, inits: readonly PinInit[]): Located[] {
  const used = inits.map(({ at }) => at);
  // An included source is in use even if the unit writes its `version`, where the pin then is.
  return config.source && config.terraform("version") ? [...used, config.source.argument] : used;
}

/** The pins of each file: those that a unit or stack gets, or else those that the file itself holds. */
export function terragruntPins(
  files: readonly TerragruntFile[],
  standalone: readonly StandaloneUnit[],
  { tierOf }: LoadSettings,
  engine: Engine,
): Map<ConfigFile, Pin[]> {
  if (files.length === 0) return new Map();
  const userOf = ({ path }: ConfigFile): PinUser => ({ user: path, tier: tierOf(path) });
  const used = new Set<Located>();
  for (const unit of standalone) for (const at of unit.used) used.add(at);
  const pinsFor = (inits: readonly PinInit[], user: PinUser): Pin[] =>
    inits.map((init) => (used.add(init.at), makePin(init, user)));
  const pins = new Map<ConfigFile, Pin[]>();
  const included = includedPaths(
    [...files.filter(({ name }) => UNIT_FILES.includes(name)), ...standalone]
      .map(({ folder }) => folder),
  );

  const stacks = files.filter(({ name }) => name === STACK_FILE)
    .map((opened) => ({ ...opened, components: componentsIn(opened.folder) }));
  const copied = new Set(
    stacks.flatMap(({ file, components }) =>
      components.flatMap(({ config, isLocal }) =>
        isLocal && config && config.own.file !== file ? config.own.file : []
      )
    ),
  );
  // A unit or stack that is in no tier, and that stacks copy, is used only through them.
  const isTemplate = (file: ConfigFile) => copied.has(file) && tierOf(file.path) === null;
  for (const { file, components } of stacks.filter(({ file }) => !isTemplate(file))) {
    const inits = components.flatMap((one) =>
      [...componentPin(one), ...pinsInUnit(one, engine)].filter((init) => !isFetched(init, one))
    );
    pins.set(file, pinsFor(inits, userOf(file)));
  }
  const inStacks = new Set(stacks.length > 0 ? used : []);
  for (const { file, folder } of files) {
    const unit = unitOf(folder);
    if (unit?.file !== file || included.has(file.path) || isTemplate(file)) continue;
    const inits = configPins(unit.config, engine, unit.generated).filter(({ at, version }) =>
      !inStacks.has(at) || version.value.type !== "expression"
    );
    pins.set(file, pinsFor(inits, userOf(file)));
    for (const at of usedBy(unit, inits)) used.add(at);
  }
  const usedPlaces = new Set(
    [...used].filter((at) => !pins.has(at.file as ConfigFile)).map((at) =>
      formatPlace(placeOf(at))
    ),
  );
  for (const opened of files) {
    const { file, name } = opened;
    if (pins.has(file) || !mayBeTerragrunt(name, file)) continue;
    const config = new TerragruntConfig(opened);
    const components = stackComponents(config).filter(({ scope }) => scope === config.own);
    const inits = [...configPins(config, engine), ...components.flatMap(componentPin)];
    const unused = inits.filter(({ at }) => !usedPlaces.has(formatPlace(placeOf(at))));
    pins.set(file, unused.map((init) => ({ ...makePin(init, userOf(file)), isUnused: true })));
  }
  return pins;
}

/** The pins of a stack's unit that the stack uses. A released unit has its own literals. */
function pinsInUnit(component: StackComponent, engine: Engine): PinInit[] {
  const { overrides, config = overrides, isLocal } = component;
  if (!config || config.isStack) return [];
  return configPins(config, engine).filter(({ version: { value, definition } }) =>
    isLocal || value.type === "expression" || definition.file !== config.own.file.source
  );
}

/** Whether a version is written in a package that was fetched, and so is not the tree's. */
function isFetched({ version }: PinInit, { config, scope }: StackComponent): boolean {
  return (config ?? scope.config).lineage.some(({ own: { folder } }) =>
    folder.package && version.definition.file.name.startsWith(`${folder.package.name}//`)
  );
}

/** A unit or stack whose included file cannot be found or read. */
export interface UnknownInclude {
  readonly warning: Diagnostic;
  /** The file does not exist, so it hides nothing that is in the tree. */
  readonly isMissing: boolean;
}

export function unknownIncludes(files: readonly TerragruntFile[]): UnknownInclude[] {
  return files.flatMap(({ file, folder, name }) => {
    const config = name === STACK_FILE ? stackIn(folder) : unitOf(folder)?.config;
    if (config?.own.file !== file || file.isDamaged) return [];
    const inner = config.isStack && folder.loader.settings.tierOf(file.path) !== null
      ? componentsIn(folder).flatMap((one) => one.isLocal && one.config?.includes || [])
      : [];
    return [...config.includes, ...inner].flatMap(
      ({ block, scope, isMerged }): UnknownInclude[] => {
        if (!isMerged || !(scope instanceof Unknown)) return [];
        const isMissing = scope.cause === "missing-file";
        // A catalog's unit finds its parent files only where a stack puts it.
        if (isMissing && folder.loader.settings.tierOf(file.path) === null) return [];
        const warning: Diagnostic = {
          severity: "warning",
          code: "source-expression",
          message: `an included file is not known, so its pins were not checked: ${scope}`,
          ...placeOf(block),
          fix: "correct the path, or run on a folder or checkout that holds the file",
        };
        return [{ warning, isMissing }];
      },
    );
  });
}

/** Packer, Nomad and Vault use `.hcl` too, and some of it is in another syntax. */
function mayBeTerragrunt(name: string, file: ConfigFile): boolean {
  const { source } = file.content;
  if (source instanceof Failure || UNIT_FILES.includes(name)) return true;
  const text = source.text(0, source.bytes.length);
  return /source|required_|_version_constraint/.test(text) &&
    /^[ \t\ufeff]*(terraform[ \t]*\{|(unit|stack|generate)[ \t]+["\w]|terra\w+_version_constraint)/m
      .test(text);
}

function configPins(
  config: TerragruntConfig,
  engine: Engine,
  generated: readonly GeneratedFile[] = generatedFiles(config),
): PinInit[] {
  if (config.own.file.isDamaged) return [];
  const { source } = config;
  const pins = source ? sourcePin(source, source.value, config.terraform("version")) : [];
  for (const { file, candidates = [] } of generated) {
    for (const one of file ? [file] : candidates) pins.push(...one.once(generatedPins));
  }
  return pins.concat(
    constraintPin(config, "terraform_version_constraint", () => binaryOf(config) ?? engine),
    constraintPin(config, "terragrunt_version_constraint", () => "terragrunt"),
  );
}

function constraintPin(config: TerragruntConfig, name: string, tool: () => Tool): PinInit[] {
  const found = config.attribute(name);
  const value = found ? found.scope.evaluate(found.argument) : null;
  return !found || value === null ? [] : [{
    construct: "version_constraint",
    name,
    source: tool(),
    version: constraintIn(found.argument, value),
    at: found.argument,
    isEvaluated: !areLiteral(found.argument),
    markable: [],
  }];
}

function binaryOf(config: TerragruntConfig): Engine | undefined {
  const found = config.attribute("terraform_binary");
  const name = /(terraform|tofu)(\.exe)?$/.exec(
    found && knownText(found.scope.evaluate(found.argument)) || "",
  )?.[1];
  return name && (name === "tofu" ? "opentofu" : "terraform") || undefined;
}

function sourcePin(
  { argument, scope, block }: ScopedArgument,
  value: Value,
  version?: ScopedArgument,
): PinInit[] {
  if (value === null) return [];
  const source = readSource(argument, value);
  const origin = source.origin && !unknownIn(source.value)
    ? unitSource(source.text, scope.config.dir, source.origin)
    : source.origin;
  const beside = source.ref?.type === "no-ref" && origin?.type === "registry" ? version : undefined;
  const at = beside?.argument ?? argument;
  return [{
    construct: "terragrunt",
    name: block!.label || "terraform",
    source: writtenText(argument),
    resolvedSource: source.text,
    origin,
    version: beside ? constraintIn(at, beside.scope.evaluate(at)) : versionInSource(source),
    at,
    isEvaluated: !areLiteral(argument, at),
    markable: at.file === argument.file ? [block!.start, argument.start] : [],
  }];
}

function componentPin({ block, scope, values, config }: StackComponent): PinInit[] {
  const argument = block.args.get("source");
  if (!argument || scope.file.isDamaged) return [];
  return sourcePin({ argument, scope, block }, scope.evaluate(argument)).map((pin) => {
    const { value } = pin.version;
    return config || !("tag" in value)
      ? pin
      : { ...pin, passedVersion: versionAmong(values, value.tag) };
  });
}

/** A value that a unit which cannot be read probably uses as its own ref. */
function versionAmong(
  values: Value | undefined,
  { prefix, number, version }: Tag,
): Pin["passedVersion"] {
  return (is(values, "object") ? sortedEntries(values) : []).flatMap(([key, value]) => {
    const text = knownText(value) ?? "";
    const tag = NAMES_VERSION.test(key) ? parseTag(text) : undefined;
    const isAlike = tag?.prefix === prefix && tag.version.parts.length === version.parts.length;
    return isAlike || text === prefix + number ? { key, version: text } : [];
  })[0];
}

function generatedPins(file: ConfigFile): PinInit[] {
  const context: PinContext = {
    hasOverrides: false,
    module: (engine) => new Module([file], engine),
    evaluate: ({ attribute }) => evaluate(file.source, attribute, EMPTY_SCOPE),
    withBackendHost: (source) => source,
  };
  // The module may set what is absent here.
  return extractPins(file, context, KINDS).filter(({ construct, version }) =>
    construct !== "terraform" || version.value.type !== "absent"
  ).map((init) => ({ ...init, isEvaluated: true }));
}
