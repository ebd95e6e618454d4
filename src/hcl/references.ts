// What an expression names, as it is written.
import type { SourceFile, Span } from "../base/source_file.ts";
import { subterms, type Term } from "./expression_parser.ts";
import type { Expression } from "./syntax.ts";
import { knownText } from "./value.ts";

/** A key that is written out: after a dot, as a number, or in quotes. */
export function writtenKey(term: Term): string | undefined {
  if (term.kind === "value") return knownText(term.value);
  const [only, more] = term.kind === "template" ? term.parts : [];
  return only?.kind === "value" && !more ? knownText(only.value) : undefined;
}

/** The names of a plain reference such as `module.db`. */
export function pathOf(term: Term): string[] | undefined {
  if (term.kind === "name") return [term.name];
  if (term.kind === "embedded") return pathOf(term.term);
  if (term.kind !== "index") return undefined;
  const [start, key] = [pathOf(term.of), writtenKey(term.key)];
  return start && key !== undefined ? [...start, key] : undefined;
}

export interface Mentions {
  /** Each reference, as far as its keys are written out. The names of loops are among them. */
  readonly paths: readonly (readonly string[])[];
  /** Every attribute and key that is written out, whatever it is read from. */
  readonly keys: ReadonlySet<string>;
  readonly functions: ReadonlySet<string>;
}

export function mentionsIn(whole: Term): Mentions {
  const [paths, keys, functions] = [[] as string[][], new Set<string>(), new Set<string>()];
  const pending = [whole];
  for (const term of pending) {
    const path = pathOf(term);
    if (path) paths.push(path);
    else for (const inner of subterms(term)) pending.push(inner);
    const key = writtenKey(term);
    for (const one of path?.slice(1) ?? (key === undefined ? [] : [key])) keys.add(one);
    if (term.kind === "call") functions.add(term.name);
  }
  return { paths, keys, functions };
}

/** A reference such as `aws.east`, which JSON and older files write in quotes. */
export function referenceText(source: SourceFile, value: Expression | Span): string {
  const text = "kind" in value && value.kind === "string"
    ? value.value
    : source.text(value.start, value.end);
  return text.trim().replace(/^["${(]+|["})]+$/g, "")
    .replace(/("(?:\\.|[^"\\])*")|\s+/g, (_, quoted) => quoted ?? "");
}
