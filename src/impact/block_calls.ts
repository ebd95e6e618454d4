// The calls that blocks make: `module` blocks, and the components of a stack.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { META_ARGUMENTS, namedBlocks, passedProviders } from "../config/block_body.ts";
import { type CallChain, instancesAlong, type Link } from "../config/call_chains.ts";
import { type ConfigFile, type ModuleBlock, StackFile } from "../config/declarations.ts";
import { type Address, isModuleStep, isWithinBlock } from "../config/instances/address.ts";
import { allMoves, type Moves, movesOf, NO_MOVES } from "../config/instances/moves.ts";
import { isOverride, type Module } from "../config/module.ts";
import type { ModuleNode } from "../config/module_graph.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import { type Argument, placeOf } from "../config/parsed_file.ts";
import { type Bound, termOf } from "../hcl/evaluate.ts";
import { pathOf, referenceText, writtenKey } from "../hcl/references.ts";
import type { Type } from "../hcl/types.ts";
import { is, Unknown, unknownIn, type Value } from "../hcl/value.ts";
import { moduleCalledBy } from "../sources/declared/module_tree.ts";
import type { CallArgument, CallArguments, CallSite, UnreadCaller } from "./call_site.ts";
import { interfaceOf } from "./module_interface.ts";
import { findOutputReads, type OutputRead } from "./output_reads.ts";
import type { RootModules } from "./root_modules.ts";
import { REPEATING_ARGUMENTS } from "./tree_faults.ts";

/** A module of a root, by one of the chains of calls that lead to it. */
export interface Caller extends CallChain {
  readonly root: RootModules;
  readonly node: ModuleNode;
  /** Whether all the chains that lead to it are judged. */
  readonly isComplete: boolean;
}

const TOO_MANY_CHAINS: UnreadCaller = {
  reason: "its module is reached by more than the limit of 10,000 chains of calls",
  mayChangeCall: true,
};
const FEW_CALLS = 3;
const ALL_CALLS = "";

export function blockCall(
  { root, node, scope, links, isComplete }: Caller,
  block: ModuleBlock,
): CallSite {
  const { module } = node;
  const [kind] = block.key.split(" ");
  const isComponent = block.file instanceof StackFile;
  const steps = [...links, { scope, block }];
  const address = steps.map((step) => ({ name: `module.${step.block.name}`, key: "" }));
  let written: Map<string, Argument> | undefined;
  const allArguments = () => written ??= scope.argumentsOf(block);
  const argumentsIn = (within: ModuleScope, bound?: Bound): CallArguments => {
    if (kind === "removed") return { given: new Map(), areFromState: true };
    const all = allArguments();
    const inputs = all.get("inputs");
    if (isComponent) {
      return inputs
        ? objectArguments(within.evaluate(inputs, bound), inputs)
        : { given: new Map() };
    }
    const own = [...all].filter(([name]) => !META_ARGUMENTS.includes(name));
    return {
      given: new Map(own.map(([name, one]) => [name, new BlockArgument(within, one, bound)])),
    };
  };
  return {
    place: placeOf(block),
    root,
    id: callId(node, block.name),
    run: root.run,
    address,
    rejectsUnknownArguments: !isComponent,
    enter: (folder) => ({
      scope: scope.child(moduleCalledBy(block.key, folder, module), folder, block),
      key: steps.map((step) => step.block.name).join("."),
      root: root.graph.root,
    }),
    requirements: (loader) => root.requirements(loader),
    arguments: () => argumentsIn(scope),
    instances: () =>
      instancesAlong(steps)?.map(({ address, conditions, scope, bound }) => (
        { address, conditions, arguments: argumentsIn(scope, bound) }
      )),
    providers: () =>
      kind === "module" || kind === "component"
        ? {
          passed: () => providersIn(allArguments().get("providers")),
          needsDefaults: isComponent,
          repeatedBy: () =>
            REPEATING_ARGUMENTS.find((name) =>
              !isComponent && steps.some((step) => step.scope.argumentsOf(step.block).has(name))
            ),
        }
        : undefined,
    reads: (ignored) => readsOfLastCall(steps, ignored),
    moves: (earlier) =>
      allMoves(
        steps.map(({ scope }, at) =>
          movesConcerning(scope.module, address.slice(0, at), [address, earlier])
        ),
      ),
    unread: () => [
      ...unreadFiles([...new Set(root.nodes.flatMap((one) => one.module.files))]),
      ...isComplete ? [] : [TOO_MANY_CHAINS],
    ],
  };
}

/** Where the last call's outputs are read. A value is exposed only if it reaches a root's output. */
function readsOfLastCall(links: readonly Link[], ignored: readonly string[] = []): OutputRead[] {
  const { scope, block } = links.at(-1)!;
  const { module } = scope;
  const [root] = block.key.split(" ");
  const isRoot = links.length === 1;
  const find = (label: string | undefined) => {
    const blocks = module.once(blocksByName);
    const repeated = new Map<string, boolean>();
    const isRepeated = (name: string) =>
      remember(repeated, name, () =>
        blocks.get(name)?.some((one) => {
          const args = scope.argumentsOf(one);
          return args.has("count") || args.has("for_each");
        }) ?? false);
    const { files, locals } = module;
    return findOutputReads({ files, root: root!, label, ignored, isRepeated, locals, isRoot });
  };
  // Most roots have few calls of the module, and a search for one skips most of their text.
  const found = remember(module.once(readsByRoot), `${root} ${isRoot}`, () => new Map());
  const byCall = found.has(ALL_CALLS) || found.size >= FEW_CALLS
    ? remember(found, ALL_CALLS, () => find(undefined))
    : remember(found, `${block.name} ${ignored}`, () => find(block.name));
  const reads: OutputRead[] = byCall.get(block.name) ?? [];
  return isRoot
    ? reads
    : reads.flatMap((read) =>
      read.exposedBy === undefined ? read : readsOfLastCall(links.slice(0, -1))
        .filter(({ name, exposedBy }) =>
          exposedBy !== undefined && (name ?? read.exposedBy) === read.exposedBy
        )
        .map(({ place, exposedBy }) => ({ ...read, place, exposedBy }))
    );
}

function readsByRoot(): Map<string, Map<string, Map<string, OutputRead[]>>> {
  return new Map();
}

export function blocksByName({ moduleBlocks }: Module): Map<string, ModuleBlock[]> {
  return Map.groupBy(moduleBlocks, ({ name }) => name);
}

/**
 * The `moved` and `removed` blocks of the module at `at` that concern some calls. A move to an
 * address that is not declared prevents no destroy, so it is left out.
 */
function movesConcerning(module: Module, at: Address, calls: readonly Address[]): Moves {
  const { moved, forgotten } = movesOf(module, at);
  if (moved.length + forgotten.length === 0) return NO_MOVES;
  const concerns = (address: Address) =>
    calls.some((call) => isWithinBlock(address, call) || isWithinBlock(call, address));
  const leadsToDeclared = (to: Address) => {
    const first = to[at.length]!;
    const isDeclared = isModuleStep(first)
      ? module.moduleBlocks.some(({ name }) => `module.${name}` === first.name)
      : namedBlocks(module, "resource").has(first.name);
    return isDeclared || moved.some(({ from }) => isWithinBlock(to, from));
  };
  const kept = new Set(
    moved.filter(({ from, to }) => (concerns(from) || concerns(to)) && leadsToDeclared(to)),
  );
  // A chain of moves may lead through addresses that are nowhere declared.
  for (const { to } of kept) {
    for (const next of moved) if (isWithinBlock(to, next.from)) kept.add(next);
  }
  return { moved: [...kept], forgotten: forgotten.filter(concerns) };
}

function providersIn(
  argument: Argument | undefined,
): Map<string, { place: FileLine; from: string }> {
  const places = keysOf(argument);
  return new Map(
    [...passedProviders(argument)].map((
      [name, from],
    ) => [name, { from, place: places.get(name) ?? placeOf(argument!) }]),
  );
}

/** Identifies a call in its root, whichever chain of calls leads to its module. */
export function callId({ key }: ModuleNode, name: string): string {
  return `${key}.${name}`;
}

/** The `inputs` of a stack's component as arguments, each placed at its key. */
function objectArguments(object: Value, inputs: Argument): CallArguments {
  if (!is(object, "object")) {
    const unknown = unknownIn(object) ?? new Unknown("they are not an object", placeOf(inputs));
    return { given: new Map(), unknown: object === null ? undefined : unknown };
  }
  const places = keysOf(inputs);
  const given = [...object.entries.keys()].map((name): [string, CallArgument] => [name, {
    place: places.get(name) ?? placeOf(inputs),
    value: () => object.entries.get(name) ?? null,
  }]);
  return { given: new Map(given) };
}

/** The files that cannot be parsed. An override file among them may change the call itself. */
export function unreadFiles(files: readonly ConfigFile[]): UnreadCaller[] {
  return files.filter(({ isDamaged }) => isDamaged).map((file) => {
    const { message, place } = file.content.parsed.fault!;
    const where = formatPlace({ file: file.path, line: place.line ?? 1 });
    return { reason: `${where} cannot be read: ${message}`, mayChangeCall: isOverride(file) };
  });
}

/** Most arguments are never looked at, so each part is worked out on demand. */
class BlockArgument implements CallArgument {
  readonly #scope: ModuleScope;
  readonly #argument: Argument;
  readonly #bound?: Bound;
  #value?: Value;

  constructor(scope: ModuleScope, argument: Argument, bound?: Bound) {
    this.#bound = bound;
    this.#scope = scope;
    this.#argument = argument;
  }

  get place(): FileLine {
    return placeOf(this.#argument);
  }

  value(): Value {
    return this.#value ??= this.#scope.evaluate(this.#argument, this.#bound);
  }

  type(): Type | undefined {
    const { file, attribute } = this.#argument;
    const [first, name, more] = pathOf(termOf(file.source, attribute)) ?? [];
    return first === "var" && more === undefined
      ? interfaceOf(this.#scope.module).variables.get(name!)?.type
      : undefined;
  }
}

/** Where the keys of an object are written, also inside `merge`. A key may be a reference: `aws.east`. */
export function keysOf(argument: Argument | undefined): Map<string, CallArgument["place"]> {
  const keys = new Map<string, CallArgument["place"]>();
  if (!argument) return keys;
  const { file, attribute } = argument;
  const pending = [termOf(file.source, attribute)];
  for (const term of pending) {
    if (term.kind === "call" && term.name === "merge") pending.push(...term.args);
    for (const [key, value] of term.kind === "object" ? term.items : []) {
      const name = writtenKey(key) ?? referenceText(file.source, key);
      keys.set(name, placeOf({ file, start: value.start }));
    }
  }
  return keys;
}
