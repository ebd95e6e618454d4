// The functions that Terragrunt adds to Terraform's, as far as they need no run.
import { MAX_EXPRESSION_DEPTH } from "../../base/limits.ts";
import { childOf, folderOf, join, relative } from "../../base/path.ts";
import type { HclFunction, Site } from "../../hcl/site.ts";
import { objectValue, textValue, tupleValue, Unknown, type Value } from "../../hcl/value.ts";
import { admits, parseConstraint } from "../../version/constraint.ts";
import { parseVersion } from "../../version/version.ts";
import { encodeJson } from "../functions/encoding_functions.ts";
import { nearestCheckout } from "../loader.ts";
import { type FileScope, readVarFile } from "../scope.ts";
import { UNIT_FILES } from "./blocks.ts";
import { fileSet } from "./file_set.ts";
import { deepMerge } from "./merge_layers.ts";

/** What the functions ask of the file that calls them. Every path is absolute. */
export interface CallingFile extends FileScope {
  /** The folder of the unit, or of the file that `read_terragrunt_config` reads. */
  readonly dir: string;
  /** The folder of the unit that is run. */
  readonly originalDir: string;
  /** The top of the checkout. */
  readonly repositoryRoot: string;
  /** The folder of the included file. `label` says which, if there are several. */
  includeFolder(label: Value | undefined, site: Site): string;
  /** Whether anything is at a path from a folder, once the stacks are generated. */
  holds(folder: string, path: string): boolean;
  readConfig(path: string, fallback: Value | undefined, site: Site): Value;
}

type TerragruntFunction = (scope: CallingFile, args: readonly Value[], site: Site) => Value;

const FUNCTIONS: Record<string, TerragruntFunction> = {
  get_terragrunt_dir: ({ dir }) => textValue(dir),
  get_original_terragrunt_dir: ({ originalDir }) => textValue(originalDir),
  get_parent_terragrunt_dir: (scope, [label], site) => textValue(scope.includeFolder(label, site)),
  path_relative_to_include: (scope, [label], site) =>
    pathValue(scope.includeFolder(label, site), scope.dir),
  path_relative_from_include: (scope, [label], site) =>
    pathValue(scope.dir, scope.includeFolder(label, site)),
  get_repo_root: ({ repositoryRoot }) => textValue(repositoryRoot),
  get_path_from_repo_root: ({ repositoryRoot, dir }) => pathValue(repositoryRoot, dir),
  get_path_to_repo_root: ({ repositoryRoot, dir }) => pathValue(dir, repositoryRoot),
  find_in_parent_folders: findInParentFolders,
  read_terragrunt_config: (scope, [path, fallback], site) =>
    scope.readConfig(site.requireString(path), fallback, site),
  read_tfvars_file: (scope, [path], site) =>
    encodeJson(readVarFile(scope.open(site.requireString(path), site, scope.dir).file), site),
  fileset: fileSet,
  mark_as_read: (_, [path], site) => site.requireText(path),
  get_env({ folder }, [variable, fallback], site) {
    const name = site.requireString(variable);
    const value = folder.loader.settings.env.get(name);
    if (value !== undefined) return textValue(value);
    const known = fallback === undefined
      ? "is not known"
      : "has only its default, which is not used";
    return new Unknown(`get_env("${name}") ${known}; pass -env ${name}=VALUE`, site.place);
  },
  // Each map is one more level below the result.
  deep_merge: (_, maps, site) =>
    maps.length > MAX_EXPRESSION_DEPTH
      ? site.unknown(`is given more than the limit of ${MAX_EXPRESSION_DEPTH} maps`)
      : maps.reduce((under, over) => deepMerge(under, over, site), objectValue([])),
  constraint_check(_, [given, wanted], site) {
    const version = parseVersion(site.requireString(given).replace(/^v/, ""));
    const constraint = parseConstraint(site.requireString(wanted), "module");
    return version && "range" in constraint
      ? admits(constraint, version)
      : site.unknown("needs a version and a constraint");
  },
  get_terraform_commands_that_need_vars: words("apply console destroy import plan push refresh"),
  get_terraform_commands_that_need_locking: words(
    "apply destroy import plan refresh taint untaint",
  ),
  get_terraform_commands_that_need_input: words("apply import init plan refresh"),
  get_terraform_commands_that_need_parallelism: words("apply plan destroy"),
};

export const TERRAGRUNT_FUNCTIONS: ReadonlyMap<string, HclFunction> = new Map(
  Object.entries(FUNCTIONS).map(([name, run]): [string, HclFunction] => [
    name,
    (args, site) => run(site.scope as CallingFile, args, site),
  ]),
);

function words(text: string): TerragruntFunction {
  return () => tupleValue(text.split(" ").map((word) => textValue(word)));
}

function pathValue(from: string, to: string): Value {
  return textValue(relative(from, to) || ".");
}

function findInParentFolders(
  scope: CallingFile,
  [name, fallback]: readonly Value[],
  site: Site,
): Value {
  const names = name === undefined || site.requireString(name) === ""
    ? UNIT_FILES
    : [site.requireString(name)];
  const top = nearestCheckout(scope.folder.loader.at(""));
  for (let folder = scope.dir; folder !== top && folder !== folderOf(folder);) {
    folder = folderOf(folder);
    const found = names.find((one) => scope.holds(folder, one));
    if (found) return textValue(found.includes("/") ? join(folder, found) : childOf(folder, found));
  }
  return fallback ?? site.unknown("finds no such file", true, "missing-file");
}
