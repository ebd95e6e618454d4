// The blocks of a Terragrunt file as `include` and `read_terragrunt_config` show them.
import { lazyObject, type ObjectValue, textValue, Unknown, type Value } from "../../hcl/value.ts";
import type { Block } from "../../hcl/syntax.ts";
import type { ConfigFile } from "../declarations.ts";
import { placeOf } from "../parsed_file.ts";
import type { FileScope } from "../scope.ts";

type Layer = FileScope & { readonly file: ConfigFile };

interface Found {
  readonly scope: Layer;
  readonly block: Block;
}

/** The blocks with no label. */
const SINGLE = ["terraform", "remote_state", "dependencies", "engine", "exclude", "catalog"];
/** The blocks that are shown by their labels. */
const LABELLED = ["dependency", "feature", "generate", "unit", "stack"];
const IN_TERRAFORM = ["extra_arguments", "before_hook", "after_hook", "error_hook"];

const HOOK = nulls("if", "run_on_error", "suppress_stdout", "working_dir");
/** What an argument is if it is not set, by the type of its block. */
const DEFAULTS: Readonly<Record<string, Readonly<Record<string, Value>>>> = {
  terraform: nulls("source", "version", "include_in_copy", "exclude_from_copy"),
  extra_arguments: nulls("arguments", "required_var_files", "optional_var_files", "env_vars"),
  before_hook: HOOK,
  after_hook: HOOK,
  error_hook: nulls("suppress_stdout", "working_dir"),
  remote_state: { disable_init: false, disable_dependency_optimization: false },
  generate: {
    disable: false,
    disable_signature: false,
    if_disabled: textValue("skip"),
    comment_prefix: textValue("# "),
    ...nulls("hcl_fmt", "mutable"),
  },
};

function nulls(...names: string[]): Record<string, null> {
  return Object.fromEntries(names.map((name) => [name, null]));
}

export const EXPOSED_BLOCKS = [...SINGLE, ...LABELLED];

/**
 * The blocks of one type in some merged files, of which a later one wins. Undefined if there is none.
 * `isDeep` says that an include is merged deeply.
 */
export function exposedBlocks(
  type: string,
  layers: readonly Layer[],
  isDeep: boolean,
): Value | undefined {
  const labelCount = Number(LABELLED.includes(type));
  const found = layers.flatMap((scope) =>
    scope.file.readBlocks(type, labelCount, (block): Found => ({ scope, block }))
  );
  if (found.length === 0) return undefined;
  if (type === "terraform") return terraformValue(found);
  const combine = (same: readonly Found[]): Value =>
    same.length > 1 &&
      (type === "dependencies" || isDeep && !["remote_state", "generate"].includes(type))
      ? unknownAt(same.at(-1)!, `the ${type} block is merged from several files`)
        .derived(() => ({
          operation: "merge",
          choices: same.map((one) => blockValue(type, [one])),
        }))
      : blockValue(type, same.slice(-1));
  return labelCount > 0 ? lazyObject(byLabel(found), combine) : combine(found);
}

function terraformValue(found: readonly Found[]): Value {
  const inner = IN_TERRAFORM.map((type): [string, () => Value] => [type, () => {
    const blocks = found.flatMap(({ scope, block: { body } }) =>
      scope.file.readBlocks(type, 1, (block): Found => ({ scope, block }), body)
    );
    return lazyObject(byLabel(blocks), (same) => blockValue(type, same.slice(-1)));
  }]);
  return blockValue("terraform", found, inner);
}

/** The arguments of some blocks. Terragrunt fills in more, so any other name is unknown. */
function blockValue(
  type: string,
  found: readonly Found[],
  blocks: readonly [string, () => Value][] = [],
): ObjectValue {
  const last = found.at(-1)!;
  const unset = (name: string) => unknownAt(last, `"${name}" is known only when Terragrunt runs`);
  const [label] = last.block.labels;
  const parts = new Map([
    // It stands for what is filled in, so that the whole object is never taken as known.
    ["…", () => unset("…")],
    ...label === undefined || type === "generate"
      ? []
      : [["name", () => textValue(label)] as const],
    ...Object.entries(DEFAULTS[type] ?? {}).map(([name, value]) => [name, () => value]),
  ] as [string, () => Value][]);
  for (const { scope, block } of found) {
    const { entries } = scope.objectOf(scope.file.argumentsIn(block.body), "the block");
    for (const name of entries.keys()) {
      const earlier = parts.get(name);
      // A null leaves the value of an included file as it is.
      parts.set(name, () => entries.get(name) ?? earlier?.() ?? null);
    }
  }
  const { entries } = lazyObject(new Map([...parts, ...blocks]), (part) => part());
  const get = (name: string) => {
    const value = entries.get(name);
    return value === undefined ? unset(name) : value;
  };
  return { type: "object", entries: { keys: () => entries.keys(), get } };
}

function byLabel(found: readonly Found[]): Map<string, Found[]> {
  return Map.groupBy(found, ({ block }) => block.labels[0]!);
}

function unknownAt({ scope: { file }, block: { start } }: Found, reason: string): Unknown {
  return new Unknown(reason, placeOf({ file, start }));
}
