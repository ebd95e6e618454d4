import type { Code } from "../base/codes.ts";
import type { Diagnostic, Severity } from "../base/diagnostic.ts";
import { didYouMean, suggestOneOf } from "../base/suggest.ts";
import type { Node, PolicyDocument, Scalar } from "./document.ts";

const MAX_DIAGNOSTICS = 1000;

export type Fields<Key extends string> = Partial<Record<Key, Node>>;

/** Takes typed values from a document, and collects what is wrong with them. */
export class FieldReader {
  readonly document: PolicyDocument;
  readonly diagnostics: Diagnostic[] = [];
  /** The shape is wrong somewhere, so no part of the policy can be trusted. */
  isBroken = false;
  readonly #reported = new Set<string>();

  constructor(document: PolicyDocument) {
    this.document = document;
  }

  /** The members of a mapping, less those that begin with `x-`, which are the user's own. */
  members(node: Node | undefined, what: string): { key: Scalar; value: Node }[] {
    if (!node || isAbsent(node)) return [];
    if (node.type !== "mapping") return this.broken(node, `${what} must be a mapping`) ?? [];
    if (!this.document.mayExpand(node)) return [];
    return [...node.members.values()].filter(({ key }) => !key.text.startsWith("x-"));
  }

  /** The known keys of a mapping. Any other is a warning. */
  fields<Key extends string>(
    node: Node | undefined,
    what: string,
    keys: readonly Key[],
  ): Fields<Key> {
    const fields: Fields<Key> = {};
    for (const { key, value } of this.members(node, what)) {
      const known = keys.find((one) => one === key.text);
      if (known) fields[known] = value;
      else {
        const fix = didYouMean(key.text, keys) ?? `the keys here are: ${keys.join(", ")}`;
        const message = `unknown key "${key.text}" in ${what}`;
        this.report(key, { severity: "warning", code: "unknown-key", message, fix });
      }
    }
    return fields;
  }

  list(node: Node | undefined, what: string): Node[] {
    if (!node || isAbsent(node)) return [];
    if (node.type === "sequence") return node.items.map(({ value }) => value);
    return this.broken(node, `${what} must be a list`) ?? [];
  }

  scalar(node: Node | undefined, what: string): Scalar | undefined {
    if (!node || isAbsent(node)) return undefined;
    return node.type === "scalar" ? node : this.broken(node, `${what} must be text`);
  }

  /** A list of texts, of which a single one needs no brackets. */
  scalars(node: Node | undefined, what: string): Scalar[] {
    const items = node?.type === "scalar" ? [node] : this.list(node, what);
    return items.flatMap((item) => this.scalar(item, `each of ${what}`) ?? []);
  }

  /** One of a few words, in any letter case. Another word breaks the policy. */
  keyword<Word extends string>(
    node: Node | undefined,
    what: string,
    words: readonly Word[],
  ): Word | undefined {
    const scalar = this.scalar(node, what);
    const word = scalar && keywordIn(scalar, words);
    if (!scalar || word) return word;
    return this.broken(
      scalar,
      `"${scalar.text}" is not valid for ${what}`,
      suggestOneOf(scalar.text, words),
    );
  }

  /** Reports an error that makes the whole policy unusable. */
  broken(node: Node, message: string, fix?: string): undefined {
    this.isBroken = true;
    this.report(node, { severity: "error", code: "policy-shape", message, fix });
    return undefined;
  }

  /** Reports a problem once, however many aliases lead to it. */
  report(
    node: Node,
    problem: { severity: Severity; code: Code; message: string; fix?: string },
  ): void {
    const key = `${node.start} ${problem.message}`;
    const isFull = this.#reported.size >= MAX_DIAGNOSTICS && problem.severity === "warning";
    if (isFull || this.#reported.has(key)) return;
    this.#reported.add(key);
    this.diagnostics.push({ ...problem, ...this.document.placeAt(node.start) });
  }
}

export function keywordIn<Word extends string>(
  { text }: Scalar,
  words: readonly Word[],
): Word | undefined {
  return words.find((word) => word === text.trim().toLowerCase());
}

export function isAbsent(node: Node | undefined): boolean {
  return node === undefined || (node.type === "scalar" && node.isNull);
}
