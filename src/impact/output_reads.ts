// Finds where a caller reads the outputs of a module.
import { attempt, Failure, type FileLine } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import type { ConfigFile } from "../config/declarations.ts";
import { isOverride } from "../config/module.ts";
import { type Argument, type ParsedFile, placeOf } from "../config/parsed_file.ts";
import { QUOTE, SPACE } from "../hcl/bytes.ts";
import { termOf } from "../hcl/evaluate.ts";
import { subterms, type Term } from "../hcl/expression_parser.ts";
import { isJson } from "../hcl/parse.ts";
import type { Attribute, Body } from "../hcl/syntax.ts";
import { knownText } from "../hcl/value.ts";
import { Word } from "../hcl/word.ts";

export interface OutputRead {
  readonly name: string;
  readonly place: FileLine;
  /** `try`, `can` or the default of `lookup` takes over if the output is gone. */
  readonly isGuarded: boolean;
}

export interface ReadQuery {
  readonly files: readonly ConfigFile[];
  /** What names the outputs: `["module", "db"]`, or `["dependency", "db", "outputs"]`. */
  readonly reference: readonly string[];
  /** With `count` or `for_each`, the reference is a collection of instances. */
  readonly isRepeated: boolean;
  locals(): ReadonlyMap<string, Argument>;
  readonly outputs: ReadonlySet<string>;
}

/** How many collections lie around a module's instances: 0 for one instance. Undefined for any other value. */
type Depth = number | undefined;

interface Context {
  /** Where a term of the file, or of a string inside it, is. */
  readonly placeOf: (term: Term) => FileLine;
  readonly bound: ReadonlyMap<string, Depth>;
  readonly reads: OutputRead[];
}

// JSON needs these to tell a block's labels from its content.
const LABEL_COUNTS: Readonly<Record<string, number>> = {
  resource: 2,
  data: 2,
  ephemeral: 2,
  action: 2,
  module: 1,
  output: 1,
  variable: 1,
  provider: 1,
  check: 1,
  locals: 0,
  import: 0,
};
const ADDRESS_BLOCKS = new Set(["moved", "removed"]);
/** They give their argument, or a collection of the same items. */
const KEEPS_ITEMS = new Set(
  "values tolist toset tomap merge concat coalesce coalescelist distinct reverse slice sensitive nonsensitive"
    .split(" "),
);
const MOST_LOCALS_DEEP = 100;

const DOT = 46;

const words = new Map<string, Word | undefined>();

/** The reads of some outputs, also through locals, `for`, `each`, splats and templates. */
export function findOutputReads(query: ReadQuery): OutputRead[] {
  const { files, outputs } = query;
  const overrides = files.filter(isOverride);
  let finder: ReadFinder | undefined;
  return files.flatMap((file) => {
    const mentions = mentionsIn(file.source, outputs);
    if (mentions?.length === 0) return [];
    finder ??= new ReadFinder(query);
    return finder.inFile(file, overrides.slice(overrides.indexOf(file) + 1), mentions);
  });
}

/** Where one of the names follows a dot or a quote. Undefined if a name cannot be searched for. */
function mentionsIn({ bytes }: SourceFile, names: ReadonlySet<string>): number[] | undefined {
  const offsets: number[] = [];
  for (const name of names) {
    const word = remember(
      words,
      name,
      () => /^[ -~]{1,255}$/.test(name) ? new Word(name) : undefined,
    );
    if (!word) return undefined;
    for (let at = word.findIn(bytes, 0); at >= 0; at = word.findIn(bytes, at + 1)) {
      let before = at - 1;
      while (bytes[before]! <= SPACE) before--;
      if (bytes[before] === DOT || bytes[before] === QUOTE) offsets.push(at);
    }
  }
  return offsets;
}

class ReadFinder {
  readonly #query: ReadQuery;
  readonly #locals = new Map<string, Depth>();
  #localsDeep = 0;
  /** Of the file that is being searched. Only what holds one of these offsets is parsed. */
  #mentions?: readonly number[];

  constructor(query: ReadQuery) {
    this.#query = query;
  }

  /** What a `later` override file sets again is never evaluated. */
  inFile(
    file: ConfigFile,
    later: readonly ConfigFile[],
    mentions?: readonly number[],
  ): OutputRead[] {
    this.#mentions = mentions;
    const reads: OutputRead[] = [];
    const { body, source } = file;
    const types = new Set(body?.names().map(({ name }) => name));
    for (const type of types) {
      const count = Object.hasOwn(LABEL_COUNTS, type) ? LABEL_COUNTS[type]! : undefined;
      if (ADDRESS_BLOCKS.has(type) || count === undefined && isJson(source)) continue;
      file.readBlocks(type, count ?? "optional", (found) => {
        if (!this.#mentionsOutput(found)) return;
        const { labels, body } = found;
        const replaced = later.flatMap((one) =>
          one.readBlocks(
            type,
            count ?? "optional",
            (block) =>
              String(block.labels) === String(labels)
                ? block.body.names().map(({ name }) => name)
                : [],
          )
        );
        const skipped = new Set([...replaced, "depends_on", ...type === "import" ? ["to"] : []]);
        this.#inBody(file, body, new Map(), reads, skipped);
      });
    }
    // Terragrunt has attributes at the top, and in JSON any other block looks like one.
    for (const attribute of body?.attributes().filter((one) => this.#mentionsOutput(one)) ?? []) {
      const { name } = attribute;
      if (!isJson(source) || !Object.hasOwn(LABEL_COUNTS, name) && !ADDRESS_BLOCKS.has(name)) {
        this.#inAttribute(file, attribute, new Map(), reads);
      }
    }
    return reads;
  }

  #mentionsOutput({ start, end }: Span): boolean {
    return this.#mentions?.some((at) => at >= start && at < end) ?? true;
  }

  #inBody(
    file: ParsedFile,
    body: Body,
    outer: Context["bound"],
    reads: OutputRead[],
    skipped?: ReadonlySet<string>,
    iterator = "each",
  ): void {
    const attributes = body.attributes();
    const forEach = file.argument(body.attribute("for_each"));
    const items = forEach && this.#inArgument(forEach, outer, []);
    const bound = forEach ? new Map(outer).set(`${iterator}.value`, itemOf(items)) : outer;
    for (const attribute of attributes.filter((one) => this.#mentionsOutput(one))) {
      const { name } = attribute;
      if (!skipped?.has(name)) {
        this.#inAttribute(file, attribute, name === "for_each" ? outer : bound, reads);
      }
    }
    const names = body.names();
    for (
      const type of new Set(names.length > attributes.length ? names.map(({ name }) => name) : [])
    ) {
      for (const block of skipped?.has(type) ? [] : body.blocks(type, 0)) {
        if (!this.#mentionsOutput(block)) continue;
        const named = block.body.attribute("iterator");
        const inner = named ? file.source.text(named.valueStart, named.end) : block.labels[0];
        this.#inBody(
          file,
          block.body,
          bound,
          reads,
          undefined,
          type === "dynamic" ? inner : "each",
        );
      }
    }
  }

  #inAttribute(
    file: ParsedFile,
    attribute: Attribute,
    bound: Context["bound"],
    reads: OutputRead[],
  ): void {
    const pending = [attribute];
    for (const one of pending) {
      const value = attempt(() => one.value);
      const items = !(value instanceof Failure) && value.kind === "object"
        ? value.items
        : undefined;
      // A key in quotes may be a template, which only the whole object's parser reads.
      if (
        items && !items.some(({ start, nameEnd }) => this.#mentionsOutput({ start, end: nameEnd }))
      ) {
        for (const item of items) if (this.#mentionsOutput(item)) pending.push(item);
      } else this.#inArgument(file.argument(one)!, bound, reads);
    }
  }

  #inArgument({ file, attribute }: Argument, bound: Context["bound"], reads: OutputRead[]): Depth {
    const place = ({ start }: Term) => placeOf({ file, start });
    return this.#visit(termOf(file.source, attribute), { placeOf: place, bound, reads });
  }

  #visit(term: Term, context: Context): Depth {
    const { bound } = context;
    switch (term.kind) {
      case "name":
        return bound.get(term.name);
      case "embedded":
        return this.#visit(term.term, { ...context, placeOf: () => context.placeOf(term) });
      case "index": {
        const path = pathOf(term);
        if (path && !bound.has(path[0]!)) {
          const text = path.join(".");
          if (text === this.#query.reference.join(".")) return Number(this.#query.isRepeated);
          if (bound.has(text)) return bound.get(text);
          if (path.length === 2 && path[0] === "local") return this.#local(path[1]!);
        }
        this.#visit(term.key, context);
        return this.#index(this.#visit(term.of, context), term.key, context, false);
      }
      case "splat": {
        const of = this.#visit(term.of, context);
        const item = of === 0 ? 0 : itemOf(of);
        return collectionOf(
          this.#visit(term.each, { ...context, bound: new Map(bound).set("*", item) }),
        );
      }
      case "for": {
        const inner = new Map(bound).set(term.names.value, itemOf(this.#visit(term.of, context)));
        if (term.names.key) inner.set(term.names.key, undefined);
        const [value] = [term.value, term.key, term.test]
          .map((part) => part && this.#visit(part, { ...context, bound: inner }));
        return term.makes === "groups" || term.makes === "text" ? undefined : collectionOf(value);
      }
      case "conditional":
        this.#visit(term.test, context);
        return [term.yes, term.no].map((one) => this.#visit(one, context)).find(isModule);
      case "tuple": {
        const depths = new Set(term.items.map((one) => this.#visit(one, context)));
        return depths.size === 1 ? collectionOf([...depths][0]) : undefined;
      }
      case "call":
        return this.#call(term, context);
      default:
        for (const part of subterms(term)) this.#visit(part, context);
        return undefined;
    }
  }

  #index(of: Depth, key: Term, { reads, placeOf }: Context, isGuarded: boolean): Depth {
    const name = of === 0 && key.kind === "value" ? knownText(key.value) : undefined;
    if (name !== undefined && this.#query.outputs.has(name)) {
      reads.push({ name, place: placeOf(key), isGuarded });
    }
    return itemOf(of);
  }

  #call({ name, args, expands }: Extract<Term, { kind: "call" }>, context: Context): Depth {
    if (name === "try" || name === "can") {
      const tried = args.map((argument) => {
        const reads: OutputRead[] = [];
        return { reads, depth: this.#visit(argument, { ...context, reads }) };
      });
      // `try` itself fails if every one of its arguments does.
      const fails = name === "try" &&
        tried.every(({ reads }) => reads.some((one) => !one.isGuarded));
      for (const read of tried.flatMap(({ reads }) => reads)) {
        context.reads.push(fails ? read : { ...read, isGuarded: true });
      }
      return name === "try" ? tried.map(({ depth }) => depth).find(isModule) : undefined;
    }
    const depths = args.map((argument) => this.#visit(argument, context));
    if (expands) return undefined;
    if (name === "lookup" && args[1]) {
      return this.#index(depths[0], args[1], context, args.length > 2);
    }
    if (name === "one" || name === "element") return itemOf(depths[0]);
    // Of one instance, `values` gives the outputs, and `merge` may add any name.
    const isKept = KEEPS_ITEMS.has(name) && !(depths.includes(0) && /^(values|merge)$/.test(name));
    return isKept ? depths.find(isModule) : undefined;
  }

  #local(name: string): Depth {
    const argument = this.#query.locals().get(name);
    if (!argument || this.#localsDeep === MOST_LOCALS_DEEP) return undefined;
    if (!this.#locals.has(name)) {
      this.#locals.set(name, undefined);
      this.#localsDeep++;
      this.#locals.set(name, this.#inArgument(argument, new Map(), []));
      this.#localsDeep--;
    }
    return this.#locals.get(name);
  }
}

/** The names of a plain reference such as `module.db`. */
export function pathOf(term: Term): string[] | undefined {
  if (term.kind === "name") return [term.name];
  if (term.kind === "embedded") return pathOf(term.term);
  if (term.kind !== "index" || term.key.kind !== "value") return undefined;
  const [start, key] = [pathOf(term.of), knownText(term.key.value)];
  return start && key !== undefined ? [...start, key] : undefined;
}

function isModule(depth: Depth): boolean {
  return depth !== undefined;
}

function itemOf(depth: Depth): Depth {
  return depth ? depth - 1 : undefined;
}

function collectionOf(depth: Depth): Depth {
  return depth === undefined ? undefined : depth + 1;
}
