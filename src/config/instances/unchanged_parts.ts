// Finds the parts of a module that an upgrade cannot change, whatever the call's arguments are.
import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { termOf } from "../../hcl/evaluate.ts";
import { isJson } from "../../hcl/parse.ts";
import { mentionsIn } from "../../hcl/references.ts";
import { is } from "../../hcl/value.ts";
import { type BlockBody, namedBlocks } from "../block_body.ts";
import type { Argument } from "../parsed_file.ts";
import { formatProviderAddress } from "../provider_address.ts";
import { PURE_FUNCTIONS } from "../scope.ts";
import type { ModuleTree } from "./module_tree.ts";
import { movesOf } from "./moves.ts";

/** A block at the top of a module, or a local. */
export type Part = BlockBody | Argument;

/** What a part's name begins with. For what an expression can read, that is its reference. */
const PREFIXES = {
  variable: "var",
  resource: "resource",
  data: "data",
  ephemeral: "ephemeral",
  module: "module",
  output: "output",
  provider: "provider",
} as const;
/** How many steps of a reference name the part. `path` is no part, so what reads it has changed. */
const NAME_LENGTHS = new Map(
  Object.entries({ var: 2, local: 2, module: 2, data: 3, ephemeral: 3, resource: 3, path: 1 }),
);
/** A description is never evaluated. A source and a version count by the module that they give. */
const NOT_COMPARED: Readonly<Record<string, readonly string[]>> = {
  variable: ["description"],
  output: ["description"],
  module: ["source", "version"],
};
const ALSO_PURE = new Set(["try", "can", "sensitive", "nonsensitive"]);

/**
 * A part is unchanged if both versions write it alike, no `moved` block names it, it calls only pure
 * functions, and all that it reads is unchanged. With the same arguments, it then has the same
 * instances, values and faults in both.
 */
export class UnchangedParts {
  readonly #sameModules = new Map<ModuleTree, Map<ModuleTree, boolean>>();

  /** The unchanged parts, of both versions. `variable` names one that gets two different values. */
  of(before: ModuleTree, after: ModuleTree, variable?: string): Set<Part> {
    if (!canBeCompared(before, after)) return new Set();
    const [old, next] = [partsOf(before), partsOf(after)];
    const types = new Set(
      [before, after].flatMap(({ module }) =>
        [...namedBlocks(module, "resource").values()].map(({ labels }) => labels[0])
      ),
    );
    const changed = new Set([
      ...movesOf(after.module, []).moved.flatMap(({ from, to }) =>
        [from, to].flatMap(([first]) => partNamedBy(first!.name.split("."), types))
      ),
      ...variable === undefined ? [] : [`var.${variable}`],
    ]);
    const reads = new Map<string, Set<string>>();
    for (const [name, part] of next) {
      const earlier = old.get(name);
      if (!earlier || changed.has(name) || textOf(earlier) !== textOf(part)) continue;
      const call = isBlock(part, "module") ? part.labels[0] : undefined;
      if (call && !this.#isSameModule(before.children.get(call), after.children.get(call))) {
        continue;
      }
      const references = referencesIn(part);
      if (!references) continue;
      const others = new Set(references.flatMap((path) => partNamedBy(path, types)));
      // A variable reads itself in its validation, which is no cycle.
      if (isBlock(part, "variable")) others.delete(name);
      reads.set(name, others);
    }
    const names = readingOnlyEachOther(reads);
    const hasOtherProviders = [...old, ...next].some(([name, part]) =>
      isBlock(part, "provider") && !names.has(name)
    );
    if (hasOtherProviders) return new Set();
    return new Set([...old, ...next].filter(([name]) => names.has(name)).map(([, part]) => part));
  }

  #isSameModule(before?: ModuleTree | Failure, after?: ModuleTree | Failure): boolean {
    if (!before || !after || before instanceof Failure || after instanceof Failure) return false;
    return remember(remember(this.#sameModules, after, () => new Map()), before, () => {
      const unchanged = this.of(before, after);
      return canBeCompared(before, after) &&
        [before, after].every((one) => partsOf(one).values().every((part) => unchanged.has(part)));
    });
  }
}

/** JSON does not show which names are those of blocks. Another provider may change any resource. */
function canBeCompared(before: ModuleTree, after: ModuleTree): boolean {
  const providersOf = ({ instance }: ModuleTree) =>
    String(instance.declaredProviders.map((one) => [one.name, formatProviderAddress(one.address)]));
  return providersOf(before) === providersOf(after) &&
    [before, after].every(({ module }) =>
      module.isIntact && !module.files.some(({ source }) => isJson(source))
    );
}

/** By names such as `var.size`, `local.tags` and `resource.aws_vpc.main`. */
function partsOf({ module }: ModuleTree): Map<string, Part> {
  const parts = new Map<string, Part>();
  for (const [name, local] of module.locals) parts.set(`local.${name}`, local);
  for (const type of Object.keys(PREFIXES) as (keyof typeof PREFIXES)[]) {
    for (const [name, block] of namedBlocks(module, type)) {
      parts.set(`${PREFIXES[type]}.${name}`, block);
    }
  }
  return parts;
}

/** The name of the part that a reference reads. There is none for `each`, or the item of a loop. */
function partNamedBy(
  path: readonly string[],
  resourceTypes: ReadonlySet<string | undefined>,
): string | [] {
  const length = NAME_LENGTHS.get(path[0]!);
  if (length) return path.slice(0, length).join(".");
  return resourceTypes.has(path[0]) ? ["resource", ...path.slice(0, 2)].join(".") : [];
}

function isBlock(part: Part, type: string): part is BlockBody {
  return "args" in part && part.type === type;
}

function comparedArguments({ type, args }: BlockBody, isNested: boolean): Argument[] {
  const skipped = isNested ? undefined : NOT_COMPARED[type];
  return [...args.values()].filter(({ attribute }) => !skipped?.includes(attribute.name));
}

/** The part as it is written, without the comments and white space between its arguments. */
function textOf(part: Part, isNested = false): string {
  if ("attribute" in part) {
    const { name, valueStart, end } = part.attribute;
    const text = part.file.source.text(valueStart, end);
    return `${name} ${text.length} ${text}`;
  }
  const inner = [...comparedArguments(part, isNested), ...part.blocks];
  return `${part.type} ${JSON.stringify(part.labels)} {${inner.map((one) => textOf(one, true))}}`;
}

/** Undefined if its value may depend on more than its references: on a file, or on the time. */
function referencesIn(part: Part, isNested = false): (readonly string[])[] | undefined {
  if ("attribute" in part) {
    const term = termOf(part.file.source, part.attribute);
    const { paths, functions } = mentionsIn(term);
    const isParsed = term.kind !== "value" || !is(term.value, "unknown");
    const isPure = [...functions].every((name) => PURE_FUNCTIONS.has(name) || ALSO_PURE.has(name));
    return isParsed && isPure ? [...paths] : undefined;
  }
  // A type such as `list(string)` only looks like a call.
  const type = !isNested && part.type === "variable" ? part.args.get("type") : undefined;
  const inner = [...comparedArguments(part, isNested), ...part.blocks]
    .map((one) => one === type ? [] : referencesIn(one, true));
  return inner.every((paths) => paths !== undefined) ? inner.flat() : undefined;
}

/** The names that read, at any depth, only names of the map. A cycle is left out. */
function readingOnlyEachOther(reads: ReadonlyMap<string, Set<string>>): Set<string> {
  const readers = new Map<string, string[]>();
  const found = new Set<string>();
  for (const [name, others] of reads) {
    for (const other of others) remember(readers, other, () => []).push(name);
    if (others.size === 0) found.add(name);
  }
  for (const name of found) {
    for (const reader of readers.get(name) ?? []) {
      const left = reads.get(reader)!;
      if (left.delete(name) && left.size === 0) found.add(reader);
    }
  }
  return found;
}
