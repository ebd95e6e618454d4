// The variables that a unit sets: through `inputs`, and through `extra_arguments` blocks.
import { resolve } from "../../base/path.ts";
import { withLimits } from "../../hcl/evaluate.ts";
import { is, objectValue, sliceText, type Text, unknownIn, type Value } from "../../hcl/value.ts";
import type { UnitValues } from "../module_scope.ts";
import { readVarFile } from "../scope.ts";
import type { TerragruntConfig } from "./terragrunt_config.ts";

export function unitValues(config: TerragruntConfig): UnitValues {
  return { inputs: config.inputs, commandLine: extraArgumentValues(config) };
}

/** One object for each var file and each `-var`, in the order of the command line. */
function extraArgumentValues({ layers }: TerragruntConfig): Value[] {
  const blocks = layers.flatMap((scope) =>
    scope.blocks.extraArguments.map((block) => [block.label, { block, scope }] as const)
  );
  return [...new Map(blocks).values()].flatMap(({ block, scope }) => {
    const site = scope.siteAt(block, "extra_arguments");
    const readFile = (path: Value, isOptional = false) =>
      withLimits(site, () => {
        const absolute = resolve(scope.config.dir, site.requireString(path));
        if (isOptional && !scope.find(absolute, site)) return null;
        return readVarFile(scope.open(absolute, site).file);
      });
    const itemsOf = (name: string): readonly Value[] => {
      const list = block.args.has(name) ? scope.evaluate(block.args.get(name)!) : null;
      return is(list, "tuple") ? list.items : list === null ? [] : [list];
    };
    return [
      ...flagValues(itemsOf("arguments"), readFile),
      ...itemsOf("required_var_files").map((path) => readFile(path)),
      ...itemsOf("optional_var_files").map((path) => readFile(path, true)),
    ];
  });
}

/** Reads `-var` and `-var-file`, with their value after `=` or in the next argument. */
function flagValues(args: readonly Value[], readFile: (path: Value) => Value): Value[] {
  return args.flatMap((argument, at) => {
    if (!is(argument, "text")) return unknownIn(argument) ?? [];
    const [flag, isFile, equals] = /^--?var(-file)?(=|$)/.exec(argument.text) ?? [];
    if (flag === undefined) return [];
    const value = equals ? sliceText(argument, flag.length, Infinity) : args[at + 1] ?? null;
    if (isFile) return readFile(value);
    const name = is(value, "text") ? /^[\w-]+(?==)/.exec(value.text)?.[0] : undefined;
    if (name === undefined) return unknownIn(value) ?? [];
    return objectValue([[name, sliceText(value as Text, name.length + 1, Infinity)]]);
  });
}
