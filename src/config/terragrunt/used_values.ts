// Every value that Terragrunt acts on, or hands to a module that is not at hand.
import { nameOf } from "../../base/path.ts";
import { EMPTY_SCOPE, evaluate } from "../../hcl/evaluate.ts";
import { literalsIn, possibleLiterals, possibleStrings } from "../../hcl/flow.ts";
import { is, knownText, sortedEntries, tupleValue, type Value } from "../../hcl/value.ts";
import { fileKind } from "../file_kind.ts";
import type { Folder } from "../loader.ts";
import { type Argument, type Located, placeOf } from "../parsed_file.ts";
import { automaticVarFiles } from "../root_scope.ts";
import { readVarFile } from "../scope.ts";
import {
  argumentsOf,
  unknownParts,
  type UsedValue,
  usedValue,
  valuesOfFile,
} from "../used_values.ts";
import { isAutomaticVarFile } from "../variants.ts";
import { homeOfVersionFile } from "../version_files.ts";
import { MAY_HOLD_PINS } from "./generated_file.ts";
import { componentsIn, type StackComponent } from "./stack.ts";
import type { TerragruntScope } from "./terragrunt_config.ts";
import { Unit } from "./unit.ts";
import { unitValues, withoutVariables } from "./unit_values.ts";

/** These are read apart, or count only where something reads them. */
const PASSED_ON = ["locals", "inputs", "generate", "feature", "unit", "stack"];
/** The names under which a stack passes a unit the ref of its module. */
export const NAMES_VERSION = /^(module_)?(version|ref)$/;

/** With `hasSource`, the module shows which variables it reads, and the others do not count. */
export function valuesOfUnit(unit: Unit, hasSource: boolean): UsedValue[] {
  const { config } = unit;
  const settings = config.layers.flatMap((scope) => [
    ...settingsIn(scope, hasSource),
    ...generatedIn(scope, hasSource),
  ]);
  const inGenerated = unit.generated.flatMap(({ file, candidates = [] }) => file ? [] : candidates)
    .flatMap((file) => valuesOfFile(file, { evaluate: constant }));
  if (hasSource) return [...settings, ...inGenerated];
  const inputs = config.layers.flatMap((scope) => {
    const argument = scope.blocks.args.get("inputs");
    return argument ? eachKey("inputs", argument, scope.inputs) : [];
  });
  const fromFiles = [
    ...automaticVarFiles(config.own.folder).map(readVarFile),
    ...unitValues(config).commandLine,
  ].flatMap((values) => eachKey("var", { file: unit.file, start: 0 }, values));
  return [...settings, ...inGenerated, ...inputs, ...fromFiles];
}

/** The paths of a stack's units, and what it gives to those whose files are not at hand. */
export function valuesOfStack(folder: Folder): UsedValue[] {
  return componentsIn(folder).flatMap((component) => {
    const { block, scope, values = null, config, overrides } = component;
    const own = [...block.args].flatMap(([name, argument]) => {
      const label = `${block.label}.${name}`;
      if (name !== "values") {
        return usedValue(label, argument, scope.evaluate(argument), name === "source");
      }
      return config ? [] : eachKey(label, argument, values)
        .filter((one) => !repeatsRef(one.name.slice(label.length + 1), one.value, component));
    });
    return overrides && !overrides.isStack
      ? [...own, ...valuesOfUnit(new Unit(overrides), false)]
      : own;
  });
}

/**
 * Whether a value is the unit's own ref once more, as catalogs ask for. Any other value may be in
 * use as the version of some other module.
 */
function repeatsRef(key: string, value: Value, { block, scope }: StackComponent): boolean {
  const source = block.args.get("source");
  if (!source || !NAMES_VERSION.test(key)) return false;
  const ofSource = possibleLiterals(scope.evaluate(source));
  return literalsIn(value).every(({ file, start }) =>
    ofSource.some((one) => one.file === file && one.start === start)
  );
}

function settingsIn(scope: TerragruntScope, hasSource: boolean): UsedValue[] {
  return argumentsOf(scope.file).flatMap(({ path, argument }) => {
    if (PASSED_ON.includes(path[0]!)) return [];
    const [name, value] = [path.join("."), scope.evaluate(argument)];
    const setsVariables = hasSource && path[1] === "extra_arguments";
    const isVersion = /^(terraform\.(source|version)|\w+_version_constraint)$/.test(name);
    const used = setsVariables ? withoutVariables(path.at(-1)!, value) : value;
    return usedValue(name, argument, used, isVersion);
  });
}

function generatedIn(scope: TerragruntScope, hasSource: boolean): UsedValue[] {
  const { generate, blocks } = scope;
  const all = is(generate, "object") ? sortedEntries(generate) : [["", generate] as const];
  return all.flatMap(([label, settings]) => {
    const at = blocks.generate.find((one) => one.label === label) ?? blocks.args.get("generate")!;
    const path = is(settings, "object") ? knownText(settings.entries.get("path")) : undefined;
    return eachKey(`generate.${label}`, at, settings).map((one) =>
      one.name.endsWith(".contents")
        ? { ...one, value: unreadContents(path, one.value, hasSource) }
        : one
    );
  });
}

/** The part of a generated file that is not read as configuration, as variables or as a version. */
function unreadContents(path: string | undefined, contents: Value, hasSource: boolean): Value {
  if (path !== undefined && homeOfVersionFile(path) !== undefined) return null;
  const isRead = path === undefined || fileKind(nameOf(path)) === "configuration" ||
    hasSource && isAutomaticVarFile(path);
  if (!isRead) return contents;
  if (is(contents, "text") && MAY_HOLD_PINS.test(contents.text)) return unknownParts(contents);
  if (is(contents, "text")) {
    return isAutomaticVarFile(path ?? "") ? unknownParts(contents) : contents;
  }
  const strings = possibleStrings(contents);
  return strings.some(({ text }) => MAY_HOLD_PINS.test(text))
    ? tupleValue(strings.map((one) => MAY_HOLD_PINS.test(one.text) ? unknownParts(one) : one))
    : contents;
}

function eachKey(name: string, at: Located, value: Value): UsedValue[] {
  const place = placeOf(at);
  if (!is(value, "object")) return [{ name, place, value }];
  return sortedEntries(value).map(([key, item]) => ({
    name: `${name}.${key}`,
    place,
    value: item,
  }));
}

function constant({ file, attribute }: Argument): Value {
  return evaluate(file.source, attribute, EMPTY_SCOPE);
}
