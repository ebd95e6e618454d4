// The variables that a unit sets: with `inputs`, `extra_arguments` and generated var files.
import { resolve } from "../../base/path.ts";
import { EmbeddedFile } from "../../hcl/embedded_file.ts";
import { withLimits } from "../../hcl/site.ts";
import {
  asText,
  is,
  knownText,
  objectValue,
  sliceText,
  sortedEntries,
  type Text,
  tupleValue,
  unknownIn,
  type Value,
} from "../../hcl/value.ts";
import { ConfigFile } from "../declarations.ts";
import { FileContent } from "../parsed_file.ts";
import type { UnitValues } from "../root_scope.ts";
import { readVarFile } from "../scope.ts";
import { isAutomaticVarFile } from "../variants.ts";
import type { TerragruntBlock } from "./blocks.ts";
import type { TerragruntConfig, TerragruntScope } from "./terragrunt_config.ts";

interface ScopedBlock {
  readonly block: TerragruntBlock;
  readonly scope: TerragruntScope;
}

/** The `extra_arguments` in force. A block replaces the one of the same name in an included file. */
function extraArguments(layers: readonly TerragruntScope[]): ScopedBlock[] {
  const all = layers.flatMap((scope) =>
    scope.blocks.extraArguments.map((block) => ({ block, scope }))
  );
  return [...new Map(all.map((one) => [one.block.label, one])).values()];
}

export function unitValues({ inputs, layers }: TerragruntConfig): UnitValues {
  const extra = extraArguments(layers);
  return {
    inputs,
    environments: extra.map((one) => valueIn(one, "env_vars")),
    generated: generatedVarFiles(layers),
    commandLine: extra.flatMap(commandLineValues),
  };
}

/** An argument of `extra_arguments`, less the parts that set variables. */
export function withoutVariables(name: string, value: Value): Value {
  if (name === "env_vars" && is(value, "object")) {
    return objectValue(sortedEntries(value).filter(([key]) => !key.startsWith("TF_VAR_")));
  }
  if (name !== "arguments" || !is(value, "tuple")) return value;
  const textAt = (at: number) => asText(value.items[at])?.text ?? "";
  return tupleValue(
    value.items.filter((_, at) =>
      !textAt(at).match(/^--?var=/) && !/^--?var$/.test(textAt(at - 1))
    ),
  );
}

function valueIn({ block, scope }: ScopedBlock, name: string): Value {
  return block.args.has(name) ? scope.evaluate(block.args.get(name)!) : null;
}

function generatedVarFiles(layers: readonly TerragruntScope[]): Value[] {
  const blocks = layers.flatMap(({ generate, file }) =>
    (is(generate, "object") ? sortedEntries(generate) : []).map(([name, settings]) =>
      [name, { settings, file }] as const
    )
  );
  return [...new Map(blocks).values()].flatMap(({ settings, file }): Value[] => {
    const setting = (name: string) => is(settings, "object") ? settings.entries.get(name) : null;
    const path = knownText(setting("path")) ?? "";
    if (!isAutomaticVarFile(path) || knownText(setting("disable")) === "true") return [];
    const contents = setting("contents");
    if (!is(contents, "text")) return [unknownIn(contents) ?? null];
    const source = new EmbeddedFile(path, contents, { file: file.path, line: 1 });
    const values = readVarFile(new ConfigFile(path, FileContent.of(source)));
    // A line that is not known may set any variable.
    const unknown = source.gaps.length > 0 ? unknownIn(contents) : unknownIn(setting("disable"));
    const inputs = [
      ...contents.pieces.flatMap((one) => one.unknown ?? []),
      setting("disable") ?? null,
    ];
    return [
      unknown?.derived(() => ({ operation: "generate", choices: [values], inputs })) ?? values,
    ];
  });
}

/** One object for each var file and each `-var`, in the order of the command line. */
function commandLineValues({ block, scope }: ScopedBlock): Value[] {
  const site = scope.siteAt(block, "extra_arguments");
  const readFile = (path: Value, isOptional = false) =>
    withLimits(site, () => {
      const absolute = resolve(scope.config.dir, site.requireString(path));
      if (isOptional && !scope.find(absolute, site)) return null;
      return readVarFile(scope.open(absolute, site).file);
    });
  const itemsOf = (name: string): readonly Value[] => {
    const list = valueIn({ block, scope }, name);
    return is(list, "tuple") ? list.items : list === null ? [] : [list];
  };
  return [
    ...flagValues(itemsOf("arguments"), readFile),
    ...itemsOf("required_var_files").map((path) => readFile(path)),
    ...itemsOf("optional_var_files").map((path) => readFile(path, true)),
  ];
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
