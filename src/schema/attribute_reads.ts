// Finds where the modules of a root read the attributes of resources, through locals, `for`,
// `each`, `dynamic`, splats, and the inputs and outputs of modules.
import { remember } from "../base/remember.ts";
import type { Argument, Located, ParsedFile } from "../config/parsed_file.ts";
import { termOf } from "../hcl/evaluate.ts";
import { subterms, type Term } from "../hcl/expression_parser.ts";
import { writtenKey } from "../hcl/references.ts";
import { is } from "../hcl/value.ts";
import { Word } from "../hcl/word.ts";
import type { CalledModule } from "../impact/providers/called_modules.ts";
import { repeatsOf } from "./argument_faults.ts";
import { type ExpressionSite, outputsOf, sitesMentioning } from "./expression_sites.ts";
import { addressOf, argumentIn, type SchemaBlock, schemaBlocksOf } from "./provider_blocks.ts";
import type { ChangingNames } from "./type_change.ts";

/** An attribute's name, an index that a set would refuse, or any item of a collection. */
export type Step = { readonly name: string } | "index" | "item";

/** A resource, or a part of it. */
export interface Reference {
  readonly owner: CalledModule;
  readonly block: SchemaBlock;
  readonly steps: readonly Step[];
}

export interface Read extends Reference {
  /** The module that reads it, and the place of the last step. */
  readonly reader: CalledModule;
  readonly at: Located;
  /** `try`, `can` or the default of `lookup` takes over if the attribute is gone. */
  readonly isGuarded: boolean;
}

/** Which part of a resource an expression holds. Undefined if none. */
type Shape =
  | undefined
  /** `isDirect`: Terraform checks such a plain reference before it evaluates anything, even in `try`. */
  | Reference & { readonly kind: "part"; readonly isDirect?: boolean }
  | { readonly kind: "collection"; readonly item: Shape }
  | { readonly kind: "object"; get(name: string): Shape; any?(): Shape };

interface Context {
  readonly module: CalledModule;
  readonly bound: ReadonlyMap<string, Shape>;
  readonly locate: (term: Term) => Located;
  readonly reads: Read[];
}

/** The functions that return their argument, or a collection of the same items. */
const KEEPS_ITEMS = new Set(
  ("values tolist toset tomap merge concat coalesce coalescelist distinct reverse slice flatten " +
    "sensitive nonsensitive").split(" "),
);
const MAX_DEPTH = 100;

export class ReadFinder {
  readonly #shapes = new Map<CalledModule, Map<string, Shape>>();
  #depth = 0;

  /** The reads in expressions that mention a changing name, or a local or output that holds it. */
  readsIn(modules: readonly CalledModule[], changing: ChangingNames): Read[] {
    const reads: Read[] = [];
    const names = new Set(changing.keys());
    const seen = new Map<CalledModule, Set<string>>();
    const isReshaped = (step: Step) =>
      typeof step === "object" && changing.get(step.name) === "shape";
    for (let count = 0; count < names.size;) {
      count = names.size;
      for (const module of modules) {
        for (const site of sitesMentioning(module.node.module, names)) {
          const { file, start } = site.argument;
          const visited = remember(seen, module, () => new Set());
          if (visited.size === visited.add(`${file.path} ${start}`).size) continue;
          let shape = this.#argument(site.argument, module, this.#boundAt(site, module), reads);
          while (shape?.kind === "collection") shape = shape.item;
          // A list that is now a set may be indexed far from where it is named.
          if (shape?.kind === "part" && shape.steps.some(isReshaped)) names.add(site.name);
        }
      }
    }
    return reads;
  }

  #boundAt(
    { iterators, self }: Pick<ExpressionSite, "iterators" | "self">,
    module: CalledModule,
  ): Map<string, Shape> {
    const block = self === undefined ? undefined : schemaBlocksOf(module.node.module).get(self);
    const bound = new Map<string, Shape>([
      ["self", block && { kind: "part", owner: module, block, steps: [] }],
    ]);
    for (const { name, forEach } of iterators) {
      const outer = new Map(bound);
      const value = () => itemOf(this.#argument(forEach, module, outer, []));
      bound.set(name, { kind: "object", get: (key) => key === "value" ? value() : undefined });
    }
    return bound;
  }

  #argument(
    { file, attribute }: Argument,
    module: CalledModule,
    bound: Context["bound"],
    reads: Read[],
  ): Shape {
    const locate = ({ start }: Term) => ({ file, start });
    return this.#visit(termOf(file.source, attribute), { module, bound, locate, reads });
  }

  /** The shape of a local, an input or an output. Its own reads are found where it is written. */
  #named(module: CalledModule, key: string, find: () => Shape): Shape {
    const known = remember(this.#shapes, module, () => new Map());
    if (known.has(key) || this.#depth === MAX_DEPTH) return known.get(key);
    known.set(key, undefined);
    this.#depth++;
    const shape = find();
    this.#depth--;
    known.set(key, indirect(shape));
    return known.get(key);
  }

  #name(name: string, module: CalledModule): Shape {
    const { module: own } = module.node;
    const shapeOf = (argument: Argument | undefined, home: CalledModule) =>
      argument && this.#argument(argument, home, new Map(), []);
    const object = (get: (key: string) => Shape): Shape => ({ kind: "object", get });
    switch (name) {
      case "local":
        return object((key) =>
          this.#named(module, `local.${key}`, () => shapeOf(own.locals.get(key), module))
        );
      case "var":
        return object((key) => this.#named(module, `var.${key}`, () => this.#input(key, module)));
      case "module":
        return object((key) => {
          const child = module.children.get(key);
          const outputs = child && object((output) =>
            this.#named(
              child,
              `output.${output}`,
              () => shapeOf(outputsOf(child.node.module).get(output), child),
            )
          );
          const given = child && argumentsOfCall(child);
          return given?.has("count") || given?.has("for_each") ? collectionOf(outputs) : outputs;
        });
      case "data":
      case "ephemeral":
        return object((type) => object((key) => resource(module, addressOf(name, type, key))));
      default:
        return object((key) => resource(module, addressOf("resource", name, key)));
    }
  }

  /** A variable with a type has the attributes of that type, whatever it is given. */
  #input(name: string, module: CalledModule): Shape {
    const type = module.node.module.variables.get(name)?.type;
    const keepsAttributes = !type ||
      !/object/.test(type.file.source.text(type.start, type.attribute.end));
    const given = keepsAttributes ? argumentsOfCall(module) : undefined;
    const [argument, forEach] = [given?.get(name), given?.get("for_each")];
    if (!argument) return undefined;
    const iterators = forEach ? [{ name: "each", forEach }] : [];
    const bound = this.#boundAt({ iterators }, module.caller!);
    return this.#argument(argument, module.caller!, bound, []);
  }

  #visit(term: Term, context: Context): Shape {
    const { bound } = context;
    const within = (name: string, shape: Shape) => new Map(bound).set(name, indirect(shape));
    switch (term.kind) {
      case "name":
        return bound.has(term.name) ? bound.get(term.name) : this.#name(term.name, context.module);
      case "embedded":
        return this.#visit(term.term, { ...context, locate: () => context.locate(term) });
      case "index":
        this.#visit(term.key, context);
        return this.#index(this.#visit(term.of, context), term.key, context, false);
      case "splat": {
        const of = this.#visit(term.of, context);
        const item = of?.kind === "object" ? of : itemOf(of);
        return collectionOf(this.#visit(term.each, { ...context, bound: within("*", item) }));
      }
      case "for": {
        const inner = within(term.names.value, itemOf(this.#visit(term.of, context)));
        if (term.names.key) inner.set(term.names.key, undefined);
        const [value] = [term.value, term.key, term.test]
          .map((part) => part && this.#visit(part, { ...context, bound: inner }));
        if (term.makes === "text") return undefined;
        return collectionOf(term.makes === "groups" ? collectionOf(value) : value);
      }
      case "conditional":
        this.#visit(term.test, context);
        return indirect([term.yes, term.no].map((one) => this.#visit(one, context)).find(Boolean));
      case "tuple":
        return collectionOf(common(term.items.map((one) => this.#visit(one, context))));
      case "object": {
        const items = new Map(term.items.map(([key, value]) => {
          this.#visit(key, context);
          return [literalName(key), indirect(this.#visit(value, context))];
        }));
        return {
          kind: "object",
          get: (name) => items.get(name),
          any: () => common([...items.values()]),
        };
      }
      case "call":
        return this.#call(term, context);
      default:
        for (const part of subterms(term)) this.#visit(part, context);
        return undefined;
    }
  }

  #index(of: Shape, key: Term, context: Context, isGuarded: boolean): Shape {
    const name = literalName(key);
    if (of?.kind === "object") return name === undefined ? of.any?.() : of.get(name);
    const isLiteral = writtenKey(key) !== undefined;
    if (of?.kind !== "part") return isLiteral ? of?.item : indirect(of?.item);
    const step: Step = name !== undefined ? { name } : "index";
    const part = { ...of, steps: [...of.steps, step], isDirect: of.isDirect && isLiteral };
    context.reads.push({ ...part, reader: context.module, at: context.locate(key), isGuarded });
    return part;
  }

  #call({ name, args, expands }: Extract<Term, { kind: "call" }>, context: Context): Shape {
    if (name === "try" || name === "can") {
      const reads: (Read & { isDirect?: boolean })[] = [];
      const shapes = args.map((argument) => this.#visit(argument, { ...context, reads }));
      const mayCatch = name === "can" || args.length > 1;
      for (const read of reads) {
        context.reads.push(mayCatch && !read.isDirect ? { ...read, isGuarded: true } : read);
      }
      return name === "try" ? indirect(shapes.find(Boolean)) : undefined;
    }
    const shapes = args.map((argument) => indirect(this.#visit(argument, context)));
    const [first] = shapes;
    if (expands) return KEEPS_ITEMS.has(name) && args.length === 1 ? itemOf(first) : undefined;
    if (name === "lookup" && args[1]) return this.#index(first, args[1], context, args.length > 2);
    if (name === "one" || name === "element") return itemOf(first);
    if (name === "sensitive" || name === "nonsensitive" || name === "coalesce") {
      return common(shapes);
    }
    if (!KEEPS_ITEMS.has(name)) return undefined;
    // Of one instance, `values` gives the attributes, and `merge` may add any name.
    const isOfObjects = name === "values" || name === "merge" || name === "tomap";
    if (isOfObjects && shapes.some((one) => one?.kind === "part")) return undefined;
    const item = common(shapes.map(itemOf).filter(Boolean));
    return collectionOf(name === "flatten" && item?.kind === "collection" ? item.item : item);
  }
}

function resource(owner: CalledModule, address: string): Shape {
  const block = schemaBlocksOf(owner.node.module).get(address);
  const instance: Shape = block && { kind: "part", owner, block, steps: [], isDirect: true };
  return block && repeatsOf(block).length > 0 ? { kind: "collection", item: instance } : instance;
}

function argumentsOfCall({ caller, call }: CalledModule): Map<string, Argument> | undefined {
  return call?.block && caller?.scope.argumentsOf(call.block);
}

/** A key that is written as a name or in quotes. */
function literalName(key: Term): string | undefined {
  return key.kind === "value" && is(key.value, "number") ? undefined : writtenKey(key);
}

function indirect(shape: Shape): Shape {
  if (shape?.kind === "collection") return { ...shape, item: indirect(shape.item) };
  return shape?.kind === "part" ? { ...shape, isDirect: false } : shape;
}

function itemOf(shape: Shape): Shape {
  if (shape?.kind === "part") return { ...shape, steps: [...shape.steps, "item"], isDirect: false };
  return shape?.kind === "object" ? shape.any?.() : indirect(shape?.item);
}

function collectionOf(item: Shape): Shape {
  return item && { kind: "collection", item: indirect(item) };
}

/** The shape that several values share. It is not known which of several different ones is read. */
function common(shapes: readonly Shape[]): Shape {
  const formOf = (shape: Shape): string | undefined =>
    shape?.kind === "part"
      ? `${shape.block.key} ${JSON.stringify(shape.steps)}`
      : shape?.kind === "collection"
      ? `[${formOf(shape.item)}]`
      : shape?.kind;
  return new Set(shapes.map(formOf)).size === 1 ? shapes[0] : undefined;
}

/** The attributes that a resource's `ignore_changes` names. */
export function ignoredIn(owner: CalledModule, block: SchemaBlock): Read[] {
  if (!block.layers.some(({ file }) => file.once(mayIgnoreChanges))) return [];
  const lifecycles = block.layers.flatMap(({ file, body }) =>
    body.blocks("lifecycle", 0).map(({ body }) => ({ file, body }))
  );
  const { file, attribute } = argumentIn(lifecycles, "ignore_changes") ?? {};
  const list = attribute && termOf(file!.source, attribute);
  return (list?.kind === "tuple" ? list.items : []).flatMap((item) => {
    const steps = stepsIn(item);
    const at = { file: file!, start: item.start };
    return steps ? { owner, reader: owner, block, steps, at, isGuarded: false } : [];
  });
}

const IGNORE_CHANGES = new Word("ignore_changes");

function mayIgnoreChanges({ source }: ParsedFile): boolean {
  return IGNORE_CHANGES.findIn(source.bytes, 0) >= 0;
}

/** JSON, and older files, write the path in quotes. */
function stepsIn(term: Term): Step[] | undefined {
  if (term.kind === "name") return [{ name: term.name }];
  if (term.kind === "index") {
    const [start, name] = [stepsIn(term.of), literalName(term.key)];
    return start && [...start, name === undefined ? "index" : { name }];
  }
  const words = literalName(term)?.match(/"[^"]*"|[\w-]+/g);
  return words?.map((word) => /^\d+$/.test(word) ? "index" : { name: word.replaceAll('"', "") });
}
