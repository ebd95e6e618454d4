// Whole blocks, with their nested blocks, merged with override files as Terraform merges them.
import { remember } from "../base/remember.ts";
import { isJson } from "../hcl/parse.ts";
import { referenceText, writtenKey } from "../hcl/references.ts";
import type { Block } from "../hcl/syntax.ts";
import { termOf } from "../hcl/evaluate.ts";
import { knownText } from "../hcl/value.ts";
import { isOverride, type Module } from "./module.ts";
import type { Argument, Located, ParsedFile } from "./parsed_file.ts";
import { constantValue } from "./scope.ts";

export interface BlockBody extends Located {
  readonly type: string;
  readonly labels: readonly string[];
  readonly args: ReadonlyMap<string, Argument>;
  /** In the order of the file. */
  readonly blocks: readonly BlockBody[];
}

/** The arguments of a `module` block that set no variable. */
export const META_ARGUMENTS = ["source", "version", "count", "for_each", "providers", "depends_on"];

const LABEL_COUNTS = {
  resource: 2,
  data: 2,
  ephemeral: 2,
  module: 1,
  variable: 1,
  output: 1,
  provider: 1,
  moved: 0,
  removed: 0,
};

export type BlockType = keyof typeof LABEL_COUNTS;

/** Only a schema tells a block from an object in JSON. These are the blocks of the language. */
const IN_RESOURCES = { dynamic: 1, lifecycle: 0, provisioner: 1, connection: 0 };
const NESTED_IN_JSON: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  resource: IN_RESOURCES,
  data: IN_RESOURCES,
  ephemeral: IN_RESOURCES,
  provider: { dynamic: 1 },
  content: { dynamic: 1 },
  dynamic: { content: 0 },
  lifecycle: { precondition: 0, postcondition: 0 },
  output: { precondition: 0 },
  variable: { validation: 0 },
  removed: { lifecycle: 0 },
};
const MAX_DEPTH = 50;

/** The blocks of a type by their labels, joined by dots. A provider's alias counts as a label. */
export function namedBlocks(module: Module, type: BlockType): ReadonlyMap<string, BlockBody> {
  return remember(module.once(mergedByType), type, () => {
    const merged = new Map<string, BlockBody>();
    for (const file of module.files) {
      for (const block of blocksInFile(file, type)) {
        const alias = type === "provider" ? constantText(block, "alias") : undefined;
        const name = [...block.labels, ...alias ? [alias] : []].join(".");
        const base = isOverride(file) ? merged.get(name) : undefined;
        merged.set(name, base ? overridden(base, block) : block);
      }
    }
    return merged;
  });
}

export function blocksInFile(file: ParsedFile, type: BlockType): readonly BlockBody[] {
  return remember(
    file.once(readByType),
    type,
    () => file.readBlocks(type, LABEL_COUNTS[type], (block) => readBody(file, type, block, 0)),
  );
}

export function nestedBlocks({ blocks }: BlockBody, type: string): BlockBody[] {
  return blocks.filter((one) => one.type === type);
}

/** The name of what a nested block sets. A `dynamic` block sets that of its label. */
export function nameOfNested({ type, labels }: BlockBody): string {
  return type === "dynamic" ? labels[0] ?? type : type;
}

/** The text of an argument that can refer to nothing, such as `sensitive = true`. */
export function constantText(block: BlockBody | undefined, name: string): string | undefined {
  const argument = block?.args.get(name);
  return argument && knownText(argument.file.guard(() => constantValue(argument)));
}

/** The `providers` of a module block: from each name in the module to the one in its caller. */
export function passedProviders(argument: Argument | undefined): Map<string, string> {
  if (!argument) return new Map();
  const { file: { source }, attribute } = argument;
  const term = termOf(source, attribute);
  return new Map((term.kind === "object" ? term.items : []).map(([key, value]) => [
    writtenKey(key) ?? referenceText(source, key),
    referenceText(source, value),
  ]));
}

function mergedByType(): Map<string, Map<string, BlockBody>> {
  return new Map();
}

function readByType(): Map<string, BlockBody[]> {
  return new Map();
}

function readBody(file: ParsedFile, type: string, block: Block, depth: number): BlockBody {
  const { start, labels, body } = block;
  if (depth > MAX_DEPTH) {
    throw file.source.failureAt(start, "blocks are nested deeper than the limit of 50", "limit");
  }
  const args = file.argumentsIn(body);
  const names = new Set(body.names().map(({ name }) => name));
  const counts = isJson(file.source) ? NESTED_IN_JSON[type] ?? {} : undefined;
  const blocks = [...names].flatMap((name) => {
    if (counts ? !Object.hasOwn(counts, name) : args.has(name)) return [];
    args.delete(name);
    return body.blocks(name, counts?.[name] ?? 0).map((one) =>
      readBody(file, name, one, depth + 1)
    );
  });
  return { file, start, type, labels, args, blocks: blocks.sort((a, b) => a.start - b.start) };
}

/** Nested blocks replace all those of their name, but `lifecycle` is merged by argument. */
function overridden(base: BlockBody, override: BlockBody): BlockBody {
  const replaced = new Set(override.blocks.map(nameOfNested));
  const [lifecycle] = nestedBlocks(base, "lifecycle");
  return {
    ...base,
    args: new Map([...base.args, ...override.args]),
    blocks: [
      ...base.blocks.filter((one) => !replaced.has(nameOfNested(one))),
      ...override.blocks.map((one) =>
        lifecycle && one.type === "lifecycle" ? overridden(lifecycle, one) : one
      ),
    ],
  };
}
