// Finds where a caller reads the outputs of its modules. One pass serves all of its calls.
import type { FileLine } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Span } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { LABEL_COUNTS, unevaluatedNames } from "../config/expression_blocks.ts";
import { isOverride } from "../config/module.ts";
import { type Argument, type ParsedFile, placeOf } from "../config/parsed_file.ts";
import { termOf } from "../hcl/evaluate.ts";
import { subterms, type Term } from "../hcl/expression_parser.ts";
import { isJson } from "../hcl/parse.ts";
import { writtenKey } from "../hcl/references.ts";
import type { Body } from "../hcl/syntax.ts";
import type { PathStep } from "./compare_values.ts";

export interface OutputRead {
  /** The label of the call. */
  readonly call: string;
  /** Undefined if all the outputs are used together. */
  readonly name?: string;
  /** The keys and attributes that are read from the output. */
  readonly path: readonly PathStep[];
  readonly place: FileLine;
  /** `try`, `can` or the default of `lookup` takes over if what is read is gone. */
  readonly isGuarded: boolean;
  /** It is in a branch of a condition, which may not be taken. */
  readonly isInBranch?: boolean;
  /** The whole module goes where its reads are not followed: to another module, or to a caller. */
  readonly isPassedOn?: boolean;
  /** The output of the caller that has the value, and is not declared sensitive. */
  readonly exposedBy?: string;
}

export interface ReadQuery {
  readonly files: readonly ConfigFile[];
  /** The name that the calls are read by, such as `module`. */
  readonly root: string;
  /** What stands between a label and an output: `outputs` for a Terragrunt `dependency`. */
  readonly between?: string;
  /** Set if the root name itself holds the outputs of this one call, as `output` does in a test. */
  readonly outputsOf?: string;
  /** Set if only the reads of this call are wanted. */
  readonly label?: string;
  /** With `label`: the outputs whose reads are not wanted. They may still be among the results. */
  readonly ignored?: readonly string[];
  /** With `count` or `for_each`, a call is a collection of instances. */
  isRepeated(label: string): boolean;
  readonly locals: ReadonlyMap<string, Argument>;
  /** No other module reads the caller's own outputs. */
  readonly isRoot: boolean;
}

/** Which part of a module call a value holds. A value that holds none has no shape. */
type Shape =
  | { readonly kind: "calls" }
  | { readonly kind: "instance"; readonly call: string }
  | {
    readonly kind: "output";
    readonly call: string;
    readonly name: string;
    readonly path: readonly PathStep[];
  }
  | { readonly kind: "items"; readonly of: Shapes }
  | { readonly kind: "object"; readonly entries: ReadonlyMap<string, Shapes> };

type Shapes = readonly Shape[];

interface Context {
  /** Where a term of the file, or of a string inside it, is. */
  readonly placeOf: (term: Span) => FileLine;
  readonly bound: ReadonlyMap<string, Shapes>;
  readonly reads: OutputRead[];
  /** The reads whose values, with their sensitivity, go into the result. */
  readonly flows: Set<OutputRead>;
  readonly isInBranch?: boolean;
}

/** These blocks hold addresses, or are followed from where they are read. */
const READS_NO_VALUES = new Set(["moved", "removed", "locals"]);
/** The functions that return their argument, or a collection of the same items. */
const KEEPS_ITEMS = new Set(
  "tolist toset tomap merge concat coalesce coalescelist distinct reverse slice sensitive nonsensitive"
    .split(" "),
);
const MAX_DEPTH_OF_LOCALS = 100;
const MAX_SHAPES = 1000;

/** The reads of each call, by its label. It follows locals, `for`, `each`, splats and objects. */
export function findOutputReads(query: ReadQuery): Map<string, OutputRead[]> {
  return Map.groupBy(new ReadFinder(query).reads, ({ call }) => call);
}

class ReadFinder {
  readonly reads: OutputRead[] = [];
  readonly #query: ReadQuery;
  readonly #locals = new Map<string, { shapes: Shapes; flows: Set<OutputRead> }>();
  /** Only what holds one of these words is parsed. */
  #words: RegExp;
  #localsDeep = 0;
  #isTooDeep = false;

  constructor(query: ReadQuery) {
    this.#query = query;
    const { files, locals } = query;
    const name = referencePattern(query);
    this.#words = new RegExp(name);
    if ([...locals.values()].some(({ file, attribute }) => this.#mentions(file, attribute))) {
      this.#words = new RegExp(`${name}|\\blocal\\s*[.[]`);
      for (const local of locals.keys()) this.#local(local);
      // Past the limit, a module in a local may be read in ways that were not followed.
      for (const [local, { file, attribute }] of this.#isTooDeep ? locals : []) {
        this.#use(this.#local(local).shapes, attribute, this.#contextOf(file, new Map()), true);
      }
    }
    const overrides = files.filter(isOverride);
    for (const file of files) {
      if (!this.#mentions(file, { start: 0, end: file.source.bytes.length })) continue;
      this.#inFile(file, overrides.slice(overrides.indexOf(file) + 1));
    }
  }

  #mentions({ source }: ParsedFile, { start, end }: Span): boolean {
    return this.#words.test(source.text(start, end));
  }

  /** Finds the reads in a file. An argument that a `later` override file replaces is skipped. */
  #inFile(file: ConfigFile, later: readonly ConfigFile[]): void {
    const { body, source } = file;
    for (const type of new Set(body?.names().map(({ name }) => name))) {
      const count = Object.hasOwn(LABEL_COUNTS, type) ? LABEL_COUNTS[type]! : "optional";
      if (READS_NO_VALUES.has(type) || count === "optional" && isJson(source)) continue;
      file.readBlocks(type, count, (block) => {
        if (!this.#mentions(file, block)) return;
        const skipped = new Set([...unevaluatedNames(type, block, later), "depends_on"]);
        const isPassedOn = type === "module" || type === "output" && !this.#query.isRoot;
        const flows = this.#inBody(file, block.body, new Map(), { skipped, isPassedOn });
        if (type !== "output") return;
        const marked = block.body.attribute("sensitive");
        if (marked && /true/.test(source.text(marked.valueStart, marked.end))) return;
        const place = placeOf({ file, start: (block.body.attribute("value") ?? block).start });
        for (const read of flows) {
          this.reads.push({ ...read, place, isGuarded: true, exposedBy: block.labels[0] });
        }
      });
    }
    // Terragrunt has attributes at the top, and in JSON any other block looks like one.
    for (const attribute of body?.attributes() ?? []) {
      const { name } = attribute;
      const isBlock = isJson(source) &&
        (Object.hasOwn(LABEL_COUNTS, name) || READS_NO_VALUES.has(name));
      if (isBlock || !this.#mentions(file, attribute)) continue;
      const context = this.#contextOf(file, new Map());
      this.#use(this.#visit(termOf(source, attribute), context), attribute, context);
    }
  }

  /** Finds the reads in a body, and returns those that flow into its `value` argument. */
  #inBody(
    file: ParsedFile,
    body: Body,
    outer: Context["bound"],
    { skipped, isPassedOn, iterator = "each" }: {
      skipped?: ReadonlySet<string>;
      isPassedOn?: boolean;
      iterator?: string;
    },
  ): Set<OutputRead> {
    const attributes = body.attributes().filter(({ name }) => !skipped?.has(name));
    const forEach = attributes.find(({ name }) => name === "for_each");
    const items = forEach && this.#mentions(file, forEach)
      ? this.#itemsOf(
        this.#visit(termOf(file.source, forEach), this.#contextOf(file, outer)),
        forEach,
        this.#contextOf(file, outer),
      )
      : [];
    const bound = items.length === 0
      ? outer
      : new Map(outer).set(iterator, [{ kind: "object", entries: new Map([["value", items]]) }]);
    let flows = new Set<OutputRead>();
    for (const attribute of attributes) {
      if (attribute === forEach || bound.size === 0 && !this.#mentions(file, attribute)) continue;
      const context = this.#contextOf(file, bound);
      this.#use(
        this.#visit(termOf(file.source, attribute), context),
        attribute,
        context,
        isPassedOn,
      );
      if (attribute.name === "value") flows = context.flows;
    }
    for (const type of isJson(file.source) ? [] : new Set(body.names().map(({ name }) => name))) {
      for (const block of skipped?.has(type) ? [] : body.blocks(type, 0)) {
        const named = block.body.attribute("iterator");
        const inner = named ? file.source.text(named.valueStart, named.end) : block.labels[0];
        this.#inBody(file, block.body, bound, { iterator: type === "dynamic" ? inner : "each" });
      }
    }
    return flows;
  }

  #contextOf(file: ParsedFile, bound: Context["bound"]): Context {
    return {
      placeOf: ({ start }) => placeOf({ file, start }),
      bound,
      reads: this.reads,
      flows: new Set(),
    };
  }

  #visit(term: Term, context: Context): Shapes {
    const { bound } = context;
    const { root, outputsOf } = this.#query;
    const used = (parts: readonly (Term | undefined)[], within = context) => {
      for (const part of parts) if (part) this.#use(this.#visit(part, within), part, within);
    };
    switch (term.kind) {
      case "name":
        if (bound.has(term.name) || term.name !== root) return bound.get(term.name) ?? [];
        return [
          outputsOf === undefined ? { kind: "calls" } : { kind: "instance", call: outputsOf },
        ];
      case "embedded":
        return this.#visit(term.term, { ...context, placeOf: () => context.placeOf(term) });
      case "index": {
        const key = writtenKey(term.key);
        if (term.of.kind === "name" && term.of.name === "local" && !bound.has("local") && key) {
          const { shapes, flows } = this.#local(key);
          for (const read of flows) context.flows.add(read);
          return shapes;
        }
        used([term.key]);
        return this.#index(this.#visit(term.of, context), key, term.key, context, false);
      }
      case "splat": {
        const each = this.#visit(term.of, context).flatMap((one) =>
          one.kind === "items" || one.kind === "output" ? this.#itemsOf([one], term, context) : one
        );
        return collectionOf(
          this.#visit(term.each, { ...context, bound: new Map(bound).set("*", each) }),
        );
      }
      case "for": {
        const items = this.#itemsOf(this.#visit(term.of, context), term.of, context);
        const inner = new Map(bound).set(term.names.value, items);
        if (term.names.key) inner.set(term.names.key, []);
        const round = { ...context, bound: inner, isInBranch: context.isInBranch || !!term.test };
        used([term.key, term.test], round);
        const values = collectionOf(this.#visit(term.value, round));
        return term.makes === "groups" ? collectionOf(values) : values;
      }
      case "conditional":
        used([term.test]);
        return [term.yes, term.no].flatMap((one) =>
          this.#visit(one, { ...context, isInBranch: true })
        );
      case "tuple":
        return collectionOf(term.items.flatMap((one) => this.#visit(one, context)));
      case "object":
        return term.items.flatMap(([key, value]): Shapes => {
          const name = writtenKey(key);
          used([key]);
          const shapes = this.#visit(value, context);
          if (name === undefined || shapes.length === 0) return collectionOf(shapes);
          return [{ kind: "object", entries: new Map([[name, shapes]]) }];
        });
      case "call":
        return this.#call(term, context);
      default:
        used(subterms(term));
        return [];
    }
  }

  /** What an index gives. It notes a read of an output. `key` is undefined if it is computed. */
  #index(of: Shapes, key: PathStep, at: Span, context: Context, isGuarded: boolean): Shapes {
    const read = (call: string, name: string, path: readonly PathStep[]): Shape => {
      const one = {
        call,
        name,
        path,
        place: context.placeOf(at),
        isGuarded,
        isInBranch: context.isInBranch,
      };
      context.reads.push(one);
      context.flows.add(one);
      return { kind: "output", call, name, path };
    };
    return of.flatMap((shape): Shapes => {
      switch (shape.kind) {
        case "calls":
          return key !== undefined && key === (this.#query.label ?? key)
            ? [this.#shapeOfCall(key)]
            : [];
        case "instance":
          if (key !== undefined) return [read(shape.call, key, [])];
          this.#use([shape], at, context, true);
          return [];
        case "output":
          return key === undefined ? [] : [read(shape.call, shape.name, [...shape.path, key])];
        case "items":
          return shape.of;
        case "object":
          return key === undefined
            ? [...shape.entries.values()].flat()
            : shape.entries.get(key) ?? [];
      }
    });
  }

  #shapeOfCall(call: string): Shape {
    const { between, isRepeated } = this.#query;
    const instance: Shape = { kind: "instance", call };
    if (between) return { kind: "object", entries: new Map([[between, [instance]]]) };
    return isRepeated(call) ? { kind: "items", of: [instance] } : instance;
  }

  /** The items of a loop over a value. A loop over a module's instance reads all its outputs. */
  #itemsOf(shapes: Shapes, at: Span, context: Context): Shapes {
    return shapes.flatMap((shape): Shapes => {
      if (shape.kind === "output") return [{ ...shape, path: [...shape.path, undefined] }];
      if (shape.kind !== "instance") return this.#index([shape], undefined, at, context, false);
      this.#use([shape], at, context);
      return [];
    });
  }

  /** Notes the modules that are used whole, where their values are no longer followed. */
  #use(shapes: Shapes, at: Span, context: Context, isPassedOn = false): void {
    const reached = new Set(shapes);
    for (const shape of reached) {
      if (shape.kind === "instance") {
        const read = {
          call: shape.call,
          path: [],
          place: context.placeOf(at),
          isGuarded: true,
          isPassedOn,
        };
        context.reads.push(read);
        context.flows.add(read);
      } else if (shape.kind === "items" || shape.kind === "object") {
        for (const one of this.#index([shape], undefined, at, context, true)) reached.add(one);
      }
    }
  }

  #call(term: Extract<Term, { kind: "call" }>, context: Context): Shapes {
    const { name, args, expands } = term;
    if (name === "try" || name === "can") {
      const tried = args.map((argument) => {
        const reads: OutputRead[] = [];
        return { reads, shapes: this.#visit(argument, { ...context, reads }) };
      });
      // `try` itself fails if every one of its arguments does.
      const alternatives = new Set(
        tried.map(({ reads }) => reads.find((one) => !one.isGuarded)?.name),
      );
      const isGuard = name === "can" || alternatives.size > 1 || alternatives.has(undefined);
      for (const read of tried.flatMap(({ reads }) => reads)) {
        context.reads.push(
          isGuard || read.path.length > 0 && args.length > 1 ? { ...read, isGuarded: true } : read,
        );
      }
      return name === "try" ? tried.flatMap(({ shapes }) => shapes) : [];
    }
    const within = /^(nonsensitive|issensitive)$/.test(name)
      ? { ...context, flows: new Set<OutputRead>() }
      : context;
    const all = args.map((argument) => this.#visit(argument, within));
    const [first = [], , ...rest] = all;
    const isOutput = ({ kind }: Shape) => kind === "output";
    if (!expands && name === "lookup" && args[1]) {
      const key = writtenKey(args[1]);
      return [...this.#index(first, key, args[1], context, rest.length > 0), ...rest.flat()];
    }
    if (!expands && /^(one|element|values|length|keys)$/.test(name)) {
      const items = this.#itemsOf(first.filter((one) => !isOutput(one)), term, context);
      return name === "values"
        ? collectionOf(items)
        : name === "one" || name === "element"
        ? items
        : [];
    }
    const held = all.flat().filter((one) => !isOutput(one));
    // `merge` may add any name to the outputs of an instance.
    const isKept = !expands && KEEPS_ITEMS.has(name) &&
      !(name === "merge" && held.some(({ kind }) => kind === "instance"));
    if (!isKept) {
      this.#use(held, term, context, KEEPS_ITEMS.has(name) || /^(flatten|zipmap)$/.test(name));
    }
    return isKept ? held : [];
  }

  #local(name: string): { shapes: Shapes; flows: Set<OutputRead> } {
    const argument = this.#query.locals.get(name);
    const nothing = { shapes: [], flows: new Set<OutputRead>() };
    this.#isTooDeep ||= this.#localsDeep === MAX_DEPTH_OF_LOCALS;
    if (!argument || this.#localsDeep === MAX_DEPTH_OF_LOCALS) return nothing;
    return remember(this.#locals, name, () => {
      const { file, attribute } = argument;
      if (!this.#mentions(file, attribute)) return nothing;
      // This also ends a cycle.
      this.#locals.set(name, nothing);
      const context = this.#contextOf(file, new Map());
      this.#localsDeep++;
      const shapes = [...new Set(this.#visit(termOf(file.source, attribute), context))];
      this.#localsDeep--;
      const isTooMuch = shapes.length > MAX_SHAPES;
      if (isTooMuch) this.#use(shapes, attribute, context, true);
      return { shapes: isTooMuch ? [] : shapes, flows: context.flows };
    });
  }
}

/** A regular expression that the text of every wanted read matches. */
function referencePattern({ root, label, ignored = [], isRepeated }: ReadQuery): string {
  // After a repeated call comes the key of an instance, and not an output.
  const outputs = label && !isRepeated(label) ? ignored.map((one) => RegExp.escape(one)) : [];
  const nameEnd = String.raw`(?![\w\\\u0080-\uffff-])`;
  const unlessIgnored = outputs.length > 0 ? `(?!\\.(${outputs.join("|")})${nameEnd})` : "";
  const call = label ? RegExp.escape(label) + nameEnd + unlessIgnored : "";
  return `\\b${root}\\s*(\\[|\\.\\s*${call})`;
}

function collectionOf(of: Shapes): Shapes {
  return of.length === 0 ? [] : [{ kind: "items", of: [...new Set(of)] }];
}
