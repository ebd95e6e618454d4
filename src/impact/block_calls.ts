// The calls that blocks make: `module` blocks, the components of a stack, and the modules of tests.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { type ConfigFile, type ModuleBlock, StackFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { isOverride, type Module } from "../config/module.ts";
import type { ModuleNode } from "../config/module_graph.ts";
import { ModuleScope } from "../config/module_scope.ts";
import { type Argument, placeOf } from "../config/parsed_file.ts";
import { EMPTY_SCOPE, evaluate, termOf } from "../hcl/evaluate.ts";
import type { Type } from "../hcl/types.ts";
import { is, knownText, unknownIn, type Value } from "../hcl/value.ts";
import { moduleCalledBy } from "../sources/declared/module_tree.ts";
import { movesBelow, movesOf, NO_MOVES } from "./addresses.ts";
import type { CallArgument, CallArguments, CallSite, UnreadCaller } from "./call_site.ts";
import { interfaceOf, referenceText } from "./module_interface.ts";
import { findOutputReads, pathOf } from "./output_reads.ts";
import type { RootModules } from "./root_modules.ts";

/** A module of a root, by one of the chains of calls that lead to it. */
export interface Caller {
  readonly root: RootModules;
  readonly node: ModuleNode;
  readonly scope: ModuleScope;
  /** From the root module down. */
  readonly chain: readonly { readonly module: Module; readonly block: ModuleBlock }[];
}

const META_ARGUMENTS = ["source", "version", "count", "for_each", "providers", "depends_on"];
const unreadIn = new WeakMap<Module, UnreadCaller[]>();

export function blockCall({ root, node, scope, chain }: Caller, block: ModuleBlock): CallSite {
  const { module } = node;
  const [kind] = block.key.split(" ");
  const isComponent = block.file instanceof StackFile;
  // A tree has thousands of calls, so the arguments of one are not kept.
  let isRepeated: boolean | undefined;
  const args = () => {
    const all = scope.argumentsOf(block);
    isRepeated = all.has("count") || all.has("for_each");
    return all;
  };
  const steps = [...chain, { module, block }];
  return {
    place: placeOf(block),
    root,
    id: callId(node, block.name),
    isStrict: !isComponent,
    enter: (folder) => ({
      scope: scope.child(moduleCalledBy(block.key, folder, module), folder, block),
      key: steps.map((step) => step.block.name).join("."),
      root: root.folder,
    }),
    constraints: (loader) => root.constraints(loader),
    arguments() {
      // A `removed` block takes its inputs from the state.
      if (kind === "removed") return { given: new Map(), unknown: "" };
      const all = args();
      const inputs = all.get("inputs");
      if (isComponent) {
        return inputs ? objectArguments(scope.evaluate(inputs), [inputs]) : { given: new Map() };
      }
      const own = [...all].filter(([name]) => !META_ARGUMENTS.includes(name));
      return { given: new Map(own.map(([name, one]) => [name, new BlockArgument(scope, one)])) };
    },
    providers: () =>
      kind === "module" || kind === "component"
        ? { passed: () => keysOf(args().get("providers")), needsDefaults: isComponent }
        : undefined,
    readsOf(outputs) {
      if (isRepeated === undefined) args();
      return findOutputReads({
        files: module.files,
        reference: [kind!, block.name],
        isRepeated: isRepeated!,
        locals: () => module.locals,
        outputs,
      });
    },
    moves() {
      const all = steps.map((step, at) =>
        movesBelow(
          movesOf(step.module),
          steps.slice(at).map((one) => `module.${one.block.name}.`).join(""),
        )
      );
      return {
        moved: all.flatMap(({ moved }) => moved),
        removed: all.flatMap(({ removed }) => removed),
      };
    },
    unread: () =>
      root.nodes.flatMap((one) =>
        remember(unreadIn, one.module, () => unreadFiles(one.module.files))
      ),
  };
}

/** The same for a call, by whichever chain its module is reached. */
export function callId({ key }: ModuleNode, name: string): string {
  return `${key}.${name}`;
}

/** The module of a `run` block, which runs as a root with the test's variables. */
export function testCall(
  file: ConfigFile,
  home: Folder,
  block: ModuleBlock,
  engine: Engine,
): CallSite {
  const [run] = file.readBlocks("run", 1, (one) => one.labels[0] === block.name ? one : undefined);
  const variables = [file.body, run?.body].flatMap((body) =>
    file.readBlocks("variables", 0, (one) => [...file.argumentsIn(one.body).values()], body)
  );
  const query = { files: [file], isRepeated: false, locals: () => new Map() };
  const [first, last] = [run!.start, run!.end].map((at) => file.source.lineAt(at));
  return {
    place: placeOf(block),
    id: block.name,
    isStrict: false,
    enter: (folder) => ({
      scope: new ModuleScope(folder.module(engine), folder),
      key: `test.${block.name}`,
      root: home,
    }),
    constraints: () => new Map(),
    arguments: () => ({
      given: new Map(variables.map((one) => [one.attribute.name, {
        place: placeOf(one),
        value: () => evaluate(file.source, one.attribute, EMPTY_SCOPE),
      }])),
    }),
    providers: () => undefined,
    readsOf: (outputs) => [
      ...findOutputReads({ ...query, reference: ["run", block.name], outputs }),
      ...findOutputReads({ ...query, reference: ["output"], outputs })
        .filter(({ place }) => place.line >= first! && place.line <= last!),
    ],
    moves: () => NO_MOVES,
    unread: () => unreadFiles([file]),
  };
}

/** The items of an object as arguments. Each is placed at its key in the last of `holders` that spells it. */
export function objectArguments(
  object: Value,
  holders: readonly Argument[],
  more: Pick<CallArgument, "isText"> = {},
): CallArguments {
  if (!is(object, "object")) {
    const why = unknownIn(object) ?? "they are not an object";
    return {
      given: new Map(),
      unknown: object === null ? undefined : `the inputs are not known: ${why}`,
    };
  }
  const places = new Map(holders.flatMap((holder) => [...keysOf(holder)]));
  const given = [...object.entries.keys()].map((name): [string, CallArgument] => [name, {
    ...more,
    place: places.get(name) ?? placeOf(holders.at(-1)!),
    value: () => object.entries.get(name)!,
  }]);
  return { given: new Map(given) };
}

export function unreadFiles(files: readonly ConfigFile[]): UnreadCaller[] {
  return files.filter(({ isDamaged }) => isDamaged).map((file) => {
    const { message, place } = file.content.parsed.fault!;
    const where = formatPlace({ file: file.path, line: place.line ?? 1 });
    return { reason: `${where} cannot be read: ${message}`, isDecisive: isOverride(file) };
  });
}

/** Most arguments are never looked at, so each part is worked out on demand. */
class BlockArgument implements CallArgument {
  readonly #scope: ModuleScope;
  readonly #argument: Argument;
  #value?: Value;

  constructor(scope: ModuleScope, argument: Argument) {
    this.#scope = scope;
    this.#argument = argument;
  }

  get place(): FileLine {
    return placeOf(this.#argument);
  }

  value(): Value {
    return this.#value ??= this.#scope.evaluate(this.#argument);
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
function keysOf(argument: Argument | undefined): Map<string, CallArgument["place"]> {
  const keys = new Map<string, CallArgument["place"]>();
  if (!argument) return keys;
  const { file, attribute } = argument;
  const pending = [termOf(file.source, attribute)];
  for (const term of pending) {
    if (term.kind === "call" && term.name === "merge") pending.push(...term.args);
    for (const [key, value] of term.kind === "object" ? term.items : []) {
      const name = key.kind === "value" ? knownText(key.value) : referenceText(file.source, key);
      if (name !== undefined) keys.set(name, placeOf({ file, start: value.start }));
    }
  }
  return keys;
}
