// YAML or JSON as a plain tree with positions, in which aliases and merge keys are resolved.
import type { Code } from "../base/codes.ts";
import type { Diagnostic, Place } from "../base/diagnostic.ts";
import { TOO_DEEP } from "../base/limits.ts";
import { LineMap, type Span } from "../base/source_file.ts";
import { isAlias, isMap, isScalar, isSeq, type ParsedNode, parseYaml } from "../base/yaml.ts";
import type { PolicyText } from "./policy_text.ts";

/** Spans here count UTF-16 units of the policy's text. */
export type Node = Scalar | Mapping | Sequence;

export interface Scalar extends Span {
  readonly type: "scalar";
  readonly text: string;
  readonly isNull: boolean;
}

export interface Mapping extends Span {
  readonly type: "mapping";
  readonly isFlow: boolean;
  readonly members: ReadonlyMap<string, Member & { readonly key: Scalar }>;
  /** The last `key: value` written in the mapping itself, which may be a merge key. */
  readonly last?: Span;
}

export interface Sequence extends Span {
  readonly type: "sequence";
  readonly items: readonly Member[];
}

export interface Member {
  readonly value: Node;
  /** Where the `*name` stands, if the value is written as one. */
  readonly alias?: Span;
  /** Brought in by `<<`. */
  readonly isMerged?: boolean;
}

// Aliases let a small file stand for a huge one. Without them, no file that is read has this many.
const MAX_EXPANDED_MEMBERS = 4_000_000;

export class PolicyDocument {
  readonly source: PolicyText;
  readonly root?: Node;
  readonly errors: Diagnostic[] = [];
  readonly #anchors = new Map<string, Node>();
  readonly #lines: LineMap;
  #expanded = 0;

  constructor(source: PolicyText) {
    this.source = source;
    // The library knows no lone CR. The swap keeps every offset.
    const text = source.text.replace(/\r(?!\n)/g, "\n");
    this.#lines = new LineMap(text);
    const parsed = parseYaml(text);
    if ("tooDeepAt" in parsed) {
      this.#fail(parsed.tooDeepAt, TOO_DEEP, "limit");
      return;
    }
    for (const { errors } of parsed) {
      // One mistake can cause an error on every line after it.
      for (const { pos, message } of errors.slice(0, 100)) {
        this.#fail(pos[0], message, "policy-syntax", syntaxHint(text, pos[0]));
      }
    }
    if (this.errors.length > 0) return;
    const [first, second] = parsed.flatMap(({ contents }) => isBlank(contents) ? [] : [contents!]);
    if (second) {
      this.#fail(second.range[0], "a policy is one YAML document, but a second begins here");
    }
    if (first) this.root = this.#member(first, 0).value;
  }

  placeAt(offset: number): Required<Place> {
    const column = offset - this.#lines.lineStart(offset) + 1;
    return { file: this.source.file, line: this.#lines.lineAt(offset), column };
  }

  /** Counts members that an alias repeats. False, with one error, once there are too many. */
  mayExpand(mapping: Mapping): boolean {
    const wasWithin = this.#expanded <= MAX_EXPANDED_MEMBERS;
    this.#expanded += mapping.members.size;
    if (this.#expanded <= MAX_EXPANDED_MEMBERS) return true;
    if (wasWithin) {
      this.#fail(mapping.start, "aliases expand past the limit of 4,000,000 keys", "limit");
    }
    return false;
  }

  #member(node: ParsedNode | null, fallback: number): Member {
    if (node === null) return { value: nullAt(fallback) };
    const [start, end] = node.range;
    if (isAlias(node)) {
      const value = this.#anchors.get(node.source);
      if (!value) this.#fail(start, `no anchor "&${node.source}" is complete before this alias`);
      return { value: value ?? nullAt(start), alias: { start, end } };
    }
    if (node.tag !== undefined && !node.tag.startsWith("tag:yaml.org,")) {
      // Unquoted, `!= 2.0.0` is the tag `!=` on the text `2.0.0`: the opposite of what was meant.
      const fix = 'put quotes around a value that begins with "!"';
      this.#fail(start, `YAML reads "${node.tag}" as a tag`, "policy-syntax", fix);
    }
    let value: Node;
    if (isMap(node)) value = this.#mapping(node.items, { start, end }, node.flow === true);
    else if (isSeq(node)) {
      const items = node.items.map((item) => this.#member(item as ParsedNode, start));
      value = { type: "sequence", start, end, items };
    } else {
      const text = node.source ?? "";
      const isNull = node.type === "PLAIN" && /^(|~|null|Null|NULL)$/.test(text);
      value = { type: "scalar", start, end, text, isNull };
    }
    if (node.anchor) this.#anchors.set(node.anchor, value);
    return { value };
  }

  #mapping(
    pairs: readonly { key: ParsedNode; value: ParsedNode | null }[],
    span: Span,
    isFlow: boolean,
  ): Mapping {
    const members = new Map<string, Member & { key: Scalar }>();
    const merged: Node[] = [];
    let last: Span | undefined;
    for (const pair of pairs) {
      const key = this.#member(pair.key, span.start).value;
      const member = this.#member(pair.value, key.end);
      const { value } = member;
      const inner = value.type === "mapping" && !value.isFlow ? value.last : undefined;
      last = { start: pair.key?.range[0] ?? key.start, end: (member.alias ?? inner ?? value).end };
      if (key.type !== "scalar") this.#fail(key.start, "a key must be text");
      else if (members.has(key.text)) this.#fail(key.start, `the key "${key.text}" is repeated`);
      else if (key.text !== "<<") members.set(key.text, { ...member, key });
      else if (value.type !== "sequence") merged.push(value);
      else for (const item of value.items) merged.push(item.value);
    }
    for (const source of merged) {
      if (source.type !== "mapping") this.#fail(source.start, '"<<" merges only mappings');
      else if (this.mayExpand(source)) {
        for (const [name, member] of source.members) {
          if (!members.has(name)) members.set(name, { ...member, isMerged: true });
        }
      }
    }
    return { type: "mapping", ...span, isFlow, members, last };
  }

  #fail(offset: number, message: string, code: Code = "policy-syntax", fix?: string): void {
    this.errors.push({ severity: "error", code, message, ...this.placeAt(offset), fix });
  }
}

function nullAt(offset: number): Scalar {
  return { type: "scalar", start: offset, end: offset, text: "", isNull: true };
}

function isBlank(node: ParsedNode | null): boolean {
  return node === null || (isScalar(node) && node.source === "");
}

const COMMON_MISTAKES: [RegExp, string][] = [
  [/\u00a0/, "this line has a no-break space (U+00A0): type a plain one"],
  [/^\s*```/, "remove the Markdown fence"],
  [/^\s*\/[/*]/, 'a comment begins with "#"'],
  [/(^\s*|: +|[{,] *)[*>]/, 'put quotes around a key or value that begins with "*" or ">"'],
];

/** A fix for the likely mistake. The YAML library's own message speaks only of its grammar. */
function syntaxHint(text: string, offset: number): string | undefined {
  const before = text.slice(Math.max(0, offset - 200), offset).split("\n").at(-1);
  const line = before + text.slice(offset, offset + 200).split("\n")[0]!;
  return COMMON_MISTAKES.find(([pattern]) => pattern.test(line))?.[1];
}
