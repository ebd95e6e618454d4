// What a module offers to its callers, and asks of them.
import { remember } from "../base/remember.ts";
import { type BlockBody, constantText, namedBlocks } from "../config/block_body.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { declaredVariable } from "../config/instances/variable_value.ts";
import type { Module } from "../config/module.ts";
import type { Argument } from "../config/parsed_file.ts";
import { referenceText } from "../hcl/references.ts";
import { formatType, type Type } from "../hcl/types.ts";
import type { Value } from "../hcl/value.ts";

/** A variable or an output. */
export interface VariableOrOutput {
  readonly name: string;
  readonly description: string;
  /** Why it should no longer be used. It may be empty. */
  readonly deprecation?: string;
  /** An output's expression or a variable's type, as written, without white space. */
  readonly form: string;
}

export interface InputVariable extends VariableOrOutput {
  readonly type: Type;
  /** The same for two types only if they convert every value alike. */
  readonly signature: string;
  /** Undefined if the variable is required. */
  readonly default?: Value;
  /** The default as it is written, for a value that cannot be evaluated. */
  readonly writtenDefault: string;
  readonly isNullable: boolean;
  readonly isSensitive: boolean;
  /** Its value must be known before Terraform plans. */
  readonly isConst: boolean;
}

export interface ModuleInterface {
  readonly variables: ReadonlyMap<string, InputVariable>;
  readonly outputs: ReadonlyMap<string, VariableOrOutput>;
  /** The `configuration_aliases`, such as `aws.east`. */
  readonly aliases: ReadonlySet<string>;
}

export const NO_INTERFACE: ModuleInterface = {
  variables: new Map(),
  outputs: new Map(),
  aliases: new Set(),
};

// By the first file that declares a part. With it, thousands of units share `interfaceChanges`.
const interfaces = new WeakMap<ConfigFile, { files: ConfigFile[]; found: ModuleInterface }[]>();
const MAX_KEPT = 32;
const DEPRECATED = /^\W*deprecated\b[\s:.,\])*-]*/i;

export function interfaceOf(module: Module): ModuleInterface {
  return module.once(findSharedInterface);
}

/** Most Terragrunt units add only a backend to their module, and so can share its interface. */
function findSharedInterface(module: Module): ModuleInterface {
  const files = module.files.filter((file) => file.once(declaresInterface));
  const alike = files[0] ? remember(interfaces, files[0], () => []) : [];
  const known = alike.find((one) =>
    one.files.length === files.length && one.files.every((file, at) => file === files[at])
  );
  const found = known?.found ?? readInterface(module);
  if (!known && alike.unshift({ files, found }) > MAX_KEPT) alike.pop();
  return found;
}

function declaresInterface({ body, terraform }: ConfigFile): boolean {
  return terraform.some(({ requiredProviders }) => requiredProviders.length > 0) ||
    (body?.names() ?? []).some(({ name }) => name === "variable" || name === "output");
}

function readInterface(module: Module): ModuleInterface {
  const read = <Item>(type: "variable" | "output", each: (block: BlockBody) => Item) =>
    new Map([...namedBlocks(module, type)].map(([name, block]) => [name, each(block)]));
  return {
    variables: read("variable", readVariable),
    outputs: read("output", (block) => readNamed(block, "value")),
    aliases: new Set(module.providerEntries.flatMap(({ file, object }) => {
      const list = object?.items.findLast(({ name }) => name === "configuration_aliases")?.value;
      return list?.kind === "tuple" ? list.items.map((one) => referenceText(file.source, one)) : [];
    })),
  };
}

function readNamed(block: BlockBody, formName: string): VariableOrOutput {
  const description = constantText(block, "description") ?? "";
  // Before `deprecated` existed, modules said it at the start of the description.
  const deprecation = constantText(block, "deprecated") ??
    (DEPRECATED.test(description) ? description.replace(DEPRECATED, "") : undefined);
  const form = written(block.args.get(formName)).replace(/\s+/g, "");
  return { name: block.labels[0]!, description, deprecation, form };
}

function readVariable(block: BlockBody): InputVariable {
  const { type = { kind: "any" }, ...declared } = declaredVariable(block);
  return {
    ...readNamed(block, "type"),
    ...declared,
    type,
    signature: formatType(type),
    writtenDefault: written(block.args.get("default")),
    isSensitive: constantText(block, "sensitive") === "true",
    isConst: constantText(block, "const") === "true",
  };
}

function written(argument: Argument | undefined): string {
  const { valueStart, end } = argument?.attribute ?? {};
  return argument?.file.source.text(valueStart!, end!) ?? "";
}
