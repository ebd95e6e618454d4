// What sets the variables of a root module: var files, the environment, and a Terragrunt unit.
import { is, objectValue, textValue, type Value } from "../hcl/value.ts";
import { type ConfigFile } from "./declarations.ts";
import type { Folder } from "./loader.ts";
import { type Module } from "./module.ts";
import { type InputLayer, ModuleScope } from "./module_scope.ts";
import { readVarFile } from "./scope.ts";
import { isAutomaticVarFile, type Variant, variantsOf } from "./variants.ts";

const VARIABLE_PREFIX = "TF_VAR_";

/** The scope of a root module under each of its variants. */
export function rootScopes(folder: Folder, module: Module): ModuleScope[] {
  return variantsOf(folder).map((variant) => rootScope([folder], module, variant));
}

/** What a Terragrunt unit passes to its module. */
export interface UnitValues {
  readonly inputs: Value;
  /** The `env_vars` of its `extra_arguments`. */
  readonly environments: readonly Value[];
  /** The var files that it generates, and that Terraform reads by their names. */
  readonly generated: readonly Value[];
  /** What it puts on the command line. A later object overrides an earlier one. */
  readonly commandLine: readonly Value[];
}

/** The scope of a root module. In a unit, `folders` are its source and the unit itself. */
export function rootScope(
  folders: readonly Folder[],
  module: Module,
  variant: Variant,
  unitValues?: () => UnitValues,
): ModuleScope {
  const folder = folders[0]!;
  // A source that was fetched has a loader of its own, which knows no settings.
  const { env } = folders.at(-1)!.loader.settings;
  // In Terraform's order of precedence, lowest first.
  const read = (unit: UnitValues | undefined): InputLayer[] => [
    ...[
      withoutNulls(unit?.inputs ?? null),
      variablesIn(objectValue([...env].map(([name, value]) => [name, textValue(value)]))),
      ...unit?.environments.map(variablesIn) ?? [],
    ].map((values) => ({ values, isText: true })),
    ...[
      ...automaticVarFilesOf(folders).map(readVarFile),
      ...unit?.generated ?? [],
      ...variant.varFiles.map(readVarFile),
      ...unit?.commandLine ?? [],
    ].map((values) => ({ values })),
  ];
  let given: InputLayer[] | undefined;
  const inputs = () => given ??= read(unitValues?.()).reverse();
  return new ModuleScope(module, folder, {
    run: { variant, folder, module, workspaceKeys: new Set() },
    inputs,
  });
}

export function automaticVarFiles(folder: Folder): ConfigFile[] {
  return automaticVarFilesOf([folder]);
}

/** In the order in which Terraform reads them. A later folder's file replaces one of its name. */
function automaticVarFilesOf(folders: readonly Folder[]): ConfigFile[] {
  const homes = new Map(
    folders.flatMap((folder) =>
      folder.listing.fileNames.filter(isAutomaticVarFile).map((name) => [name, folder] as const)
    ),
  );
  return [...homes.keys()].sort()
    .sort((a, b) => Number(a.includes(".auto.")) - Number(b.includes(".auto.")))
    .map((name) => homes.get(name)!.file(name));
}

/** Terragrunt does not pass an input that is null. */
function withoutNulls(inputs: Value): Value {
  if (!is(inputs, "object")) return inputs;
  const { entries } = inputs;
  const get = (name: string) => entries.get(name) ?? undefined;
  const keys = () => [...entries.keys()].filter((name) => get(name) !== undefined);
  return { type: "object", entries: { keys, get } };
}

/** The variables that an environment sets. */
function variablesIn(environment: Value): Value {
  if (!is(environment, "object")) return environment;
  const { entries } = environment;
  const names = [...entries.keys()].filter((name) => name.startsWith(VARIABLE_PREFIX));
  return objectValue(names.map((name) => [name.slice(VARIABLE_PREFIX.length), entries.get(name)!]));
}
