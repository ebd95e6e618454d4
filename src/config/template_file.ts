// `templatefile`. Thousands of units may render one file with the same variables.
import { attempt, Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import { evaluateTerm, indexInto, unparsed } from "../hcl/evaluate.ts";
import { parseTemplate, type Term } from "../hcl/expression_parser.ts";
import type { HclFunction } from "../hcl/site.ts";
import {
  is,
  type ObjectValue,
  type Piece,
  type Text,
  textValue,
  type Value,
} from "../hcl/value.ts";

interface Template {
  readonly term: Term | Failure;
  /** The latest results first, each with the variables that it read. */
  readonly results: { read: ReadonlyMap<string, Value | undefined>; text: Text }[];
}

const MAX_KEPT = 16;
// Without this, 1,000 units that render one large template take 5 times as long.
const templates = new WeakMap<SourceFile, Template>();

export function renderTemplate(
  source: SourceFile,
  variables: ObjectValue,
  functions: ReadonlyMap<string, HclFunction>,
): Value {
  const { term, results } = remember(
    templates,
    source,
    (): Template => ({ term: attempt(() => parseTemplate(source)), results: [] }),
  );
  if (term instanceof Failure) return unparsed(source, { start: 0, end: 0 }, term);
  const earlier = results.find(({ read }) =>
    read.entries().every(([name, value]) => isInterchangeable(value, variables.entries.get(name)))
  );
  if (earlier) return earlier.text;
  const read = new Map<string, Value | undefined>();
  const text = evaluateTerm(source, term, {
    lookup(name, site) {
      read.set(name, variables.entries.get(name));
      return indexInto(variables, textValue(name), site);
    },
    functionNamed: (name) => functions.get(name),
  });
  // What is not known reads its variables later, and may have met a limit that another will not.
  const isKnown = is(text, "text") && text.pieces.every(({ unknown }) => !unknown);
  if (!isKnown) return text;
  // Equal texts share one string, though their literals differ.
  const equal = results.find((one) => one.text.text === text.text);
  if (equal) return { ...text, text: equal.text.text };
  if (results.unshift({ read, text }) > MAX_KEPT) results.pop();
  return text;
}

/** Equal text is not enough: an edit has to find the literal that is behind each unit's own. */
function isInterchangeable(a: Value | undefined, b: Value | undefined): boolean {
  if (a === b) return true;
  if (!is(a, "text") || !is(b, "text") || a.pieces.length !== b.pieces.length) return false;
  return a.pieces.every((piece, at) => isSamePiece(piece, b.pieces[at]!));
}

function isSamePiece(a: Piece, b: Piece): boolean {
  return a === b ||
    a.text === b.text && !(a.unknown ?? a.computedFrom ?? b.unknown ?? b.computedFrom) &&
      a.literal?.file === b.literal?.file && a.literal?.start === b.literal?.start;
}
