// What a module offers to its callers, and asks of them.
import { remember } from "../base/remember.ts";
import type { Span } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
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

/** By the first of the files that declare a part of it. */
const interfaces = new WeakMap<ConfigFile, { files: ConfigFile[]; found: ModuleInterface }[]>();
const MOST_ALIKE = 32;
const DEPRECATED = /^\W*deprecated\b[\s:.,\])*-]*/i;

export function interfaceOf(module: Module): ModuleInterface {
  return module.once(sharedInterface);
}

/** Terragrunt units make a module of their own for each unit, which mostly adds only a backend. */
function sharedInterface(module: Module): ModuleInterface {
  const files = module.files.filter((file) => file.once(declaresInterface));
  const alike = files[0] ? remember(interfaces, files[0], () => []) : [];
  const known = alike.find((one) =>
    one.files.length === files.length && one.files.every((file, at) => file === files[at])
  );
  const found = known?.found ?? readInterface(module);
  if (!known && alike.unshift({ files, found }) > MOST_ALIKE) alike.pop();
  return found;
}

function declaresInterface({ body, terraform }: ConfigFile): boolean {
  return terraform.some(({ requiredProviders }) => requiredProviders.length > 0) ||
    (body?.names() ?? []).some(({ name }) => name === "variable" || name === "output");
}

function readInterface(module: Module): ModuleInterface {
  const read = <Item>(type: string, each: (name: string, args: Arguments) => Item) =>
    new Map([...mergedBlocks(module, type, 1)].map(([name, args]) => [name, each(name, args)]));
  return {
    variables: read("variable", readVariable),
    outputs: read("output", (name, args) => readNamed(name, args, "value")),
    aliases: new Set(module.providerEntries.flatMap(({ file, object }) => {
      const list = object?.items.findLast(({ name }) => name === "configuration_aliases")?.value;
      return list?.kind === "tuple" ? list.items.map((one) => referenceText(file.source, one)) : [];
    })),
  };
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
