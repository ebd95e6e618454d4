// What a module offers to its callers, and asks of them.
import { remember } from "../base/remember.ts";
import type { Span } from "../base/source_file.ts";
import { isOverride, type Module } from "../config/module.ts";
import type { Argument } from "../config/parsed_file.ts";
import { EMPTY_SCOPE, evaluate, evaluateTerm, jsonTerm } from "../hcl/evaluate.ts";
import { isJson } from "../hcl/parse.ts";
import type { Expression } from "../hcl/syntax.ts";
import { readType, type Type } from "../hcl/types.ts";
import { knownText, type Value } from "../hcl/value.ts";

/** A variable or an output. */
export interface Named {
  readonly name: string;
  readonly description: string;
  /** Why it should no longer be used. It may be empty. */
  readonly deprecation?: string;
  /** An output's expression or a variable's type, as written, without white space. */
  readonly form: string;
}

export interface InputVariable extends Named {
  readonly type: Type;
  /** Undefined if the variable is required. */
  readonly default?: Value;
  /** The default as it is written, for a value that cannot be evaluated. */
  readonly writtenDefault: string;
  readonly isNullable: boolean;
  readonly isSensitive: boolean;
}

export interface ModuleInterface {
  readonly variables: ReadonlyMap<string, InputVariable>;
  readonly outputs: ReadonlyMap<string, Named>;
  /** The `configuration_aliases`, such as `aws.east`. */
  readonly aliases: ReadonlySet<string>;
}

type Arguments = ReadonlyMap<string, Argument>;

const interfaces = new WeakMap<Module, ModuleInterface>();
const DEPRECATED = /^\W*deprecated\b[\s:.,\])*-]*/i;

export function interfaceOf(module: Module): ModuleInterface {
  return remember(interfaces, module, () => ({
    variables: new Map(
      [...mergedBlocks(module, "variable", 1)].map((
        [name, args],
      ) => [name, readVariable(name, args)]),
    ),
    outputs: new Map(
      [...mergedBlocks(module, "output", 1)].map((
        [name, args],
      ) => [name, readNamed(name, args, "value")]),
    ),
    aliases: new Set(module.providerEntries.flatMap(({ file, object }) => {
      const list = object?.items.findLast(({ name }) => name === "configuration_aliases")?.value;
      return list?.kind === "tuple" ? list.items.map((one) => referenceText(file.source, one)) : [];
    })),
  }));
}

/** The arguments of each block of a type, with override files applied, by its labels. */
export function mergedBlocks(
  module: Module,
  type: string,
  labelCount: number,
): Map<string, Arguments> {
  const merged = new Map<string, Arguments>();
  for (const file of module.files) {
    file.readBlocks(type, labelCount, ({ labels, body }) => {
      const name = labels.join(".");
      const own = file.argumentsIn(body);
      const base = isOverride(file) ? merged.get(name) : undefined;
      merged.set(name, base ? new Map([...base, ...own]) : own);
    });
  }
  return merged;
}

/** A reference such as `aws.east`, which JSON and older files write in quotes. */
export function referenceText(
  source: { text(start: number, end: number): string },
  value: Expression | Span,
): string {
  const text = "kind" in value && value.kind === "string"
    ? value.value
    : source.text(value.start, value.end);
  return text.replace(/^["${(]+|["})]+$|\s+/g, "");
}

function readNamed(name: string, args: Arguments, formName: string): Named {
  const description = knownText(constant(args.get("description"))) ?? "";
  // Before `deprecated` existed, modules said it at the start of the description.
  const deprecation = knownText(constant(args.get("deprecated"))) ??
    (DEPRECATED.test(description) ? description.replace(DEPRECATED, "") : undefined);
  return { name, description, deprecation, form: written(args.get(formName)) };
}

function readVariable(name: string, args: Arguments): InputVariable {
  const type = args.get("type");
  const isNullable = knownText(constant(args.get("nullable"))) !== "false";
  const fallback = constant(args.get("default"));
  return {
    ...readNamed(name, args, "type"),
    type: type ? readType(type.file.source, type.attribute) : { kind: "any" },
    default: fallback,
    writtenDefault: written(args.get("default")),
    isNullable,
    isSensitive: knownText(constant(args.get("sensitive"))) === "true",
  };
}

function constant(argument: Argument | undefined): Value | undefined {
  if (!argument) return undefined;
  const { file, attribute } = argument;
  const { source } = file;
  return isJson(source)
    ? file.guard(() => evaluateTerm(source, jsonTerm(source, attribute.value, false), EMPTY_SCOPE))
    : evaluate(source, attribute, EMPTY_SCOPE);
}

function written(argument: Argument | undefined): string {
  const { valueStart, end } = argument?.attribute ?? {};
  return argument?.file.source.text(valueStart!, end!).replace(/\s+/g, "") ?? "";
}
