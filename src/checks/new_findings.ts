// Tells the findings that a branch brings from those that its base already has.
import { CODES } from "../base/codes.ts";
import { type Diagnostic, Failure } from "../base/diagnostic.ts";
import { folderOf, resolve } from "../base/path.ts";
import type { Tree } from "../pins/tree.ts";

/** The findings of one state of the checkout. */
export interface Side {
  readonly tree: Tree;
  readonly findings: readonly Diagnostic[];
}

/**
 * The findings of `now` that `base` lacks. Each old finding accounts for one of today's, so a copy
 * is new. `hasMoved` says whether a file of the base may have been renamed or removed.
 */
export function newFindings(
  now: Side,
  base: Side,
  hasMoved: (file: string) => boolean,
): Diagnostic[] {
  const fresh = new Set(now.findings);
  // A host that was down for both runs has told nothing about the branch.
  const old = new Set(base.findings.filter(({ code }) => CODES[code].commands.length > 0));
  const pair = (
    keyOf: (finding: Diagnostic, tree: Tree) => string,
    mayPair = (_: Diagnostic) => true,
  ) => {
    if (fresh.size === 0) return;
    const waiting = Map.groupBy([...old].filter(mayPair).reverse(), (one) => keyOf(one, base.tree));
    for (const finding of fresh) {
      const match = waiting.get(keyOf(finding, now.tree))?.pop();
      if (match && old.delete(match)) fresh.delete(finding);
    }
  };
  const names = new Set(now.tree.pins.map(({ file, name }) => `${file}\0${name}`));
  const oldNames = new Set(base.tree.pins.map(({ file, name }) => `${file}\0${name}`));
  // A finding has moved only if its file or its pin is gone. Otherwise a copy elsewhere is new.
  const isGone = ({ file, subject }: Diagnostic): boolean =>
    file !== undefined &&
    (hasMoved(file) || oldNames.has(`${file}\0${subject}`) && !names.has(`${file}\0${subject}`));

  pair(({ file, line, code, message }) => `${file}:${line}\0${code} ${message}`);
  pair((one, tree) => `${one.file}\0${identityOf(one, tree)}`);
  pair((one, tree) => `${folderOf(one.file ?? "")}\0${identityOf(one, tree)}`);
  pair(identityOf, isGone);
  return [...fresh];
}

/** What a finding says, without the files and lines that it names. */
function identityOf({ code, message, subject }: Diagnostic, { loader }: Tree): string {
  // Its message counts the other users of the definition, who come and go.
  if (code === "shared-definition") return `${code} ${subject}`;
  const isPlace = (word: string): boolean =>
    /.:\d+$/.test(word) ||
    /[./]/.test(word) && !(loader.follow(resolve(loader.root, word)) instanceof Failure);
  // What is in quotes is the user's own text.
  const text = message.replace(
    /"[^"]*"|\bline \d+|[^\s"(),;]+/g,
    (word) => word.startsWith("line ") || !word.startsWith('"') && isPlace(word) ? "" : word,
  );
  return `${code} ${text}`;
}
