// The comment that says which tag a pinned commit is.
import { byteString } from "../base/bytes.ts";
import { attempt } from "../base/diagnostic.ts";
import { MAX_SOURCE_BYTES } from "../base/limits.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { commentEnd, startsComment } from "../hcl/scanner.ts";
import { parseTag, type Tag } from "../version/tag.ts";

/** A tag, and the span of its number. */
export interface VersionComment {
  readonly tag: Tag;
  readonly span: Span;
}

// Only these words may stand beside the tag. Others may speak of another version, as in
// "upgrade to v6.0.0", and to go by that could move the commit backward.
const WORD =
  "(?:commit|hash|sha|id|git|ref|tag(?:ged)?|release|version|module|pin(?:ned)?|frozen|" +
  "corresponds|this|the|is|of|for|from|at|to)";
const RENOVATE = "renovate:(?:\\s+\\w+=\\S+)*?\\s+(?:version|currentValue|tag)=";
const GAP = "[\\s:=,.()-]";
const COMMENT = new RegExp(
  `^(\\s*(?:#+|//|/\\*)\\s*)(${RENOVATE}|(?:${WORD}[\\s:=,(]+)*(?:https://\\S+/releases/tag/)?)([\\w./@+-]*\\w)`,
  "i",
);
const PLAIN_END = new RegExp(
  `^(?:${GAP}|${WORD}\\b|\\d{4}-\\d\\d-\\d\\d)*(?:https?://\\S+\\s*)?(?:\\*/\\s*)?$`,
  "i",
);
const DIRECTIVE = /^\s*(?:#|\/\/)\s*(?:checkov:|tflint-ignore|tfsec:|trivy:|ts:skip|hclsemver:)/;
const COMMIT = /(?:ref=|["'])[0-9a-f]{7,64}\b/i;
const BLOCK_HEADER = /^\s*(?:(?:module|unit|stack|component)\s+"?[\w-]+"?|terraform)\s*\{\s*$/;
const ARGUMENT = /^\s*(?:[\w-]+\s*=[^{[(<]*)?$/;
const MAX_LINES_ABOVE = 20;
const MAX_LENGTH = 1000;

/** The version in the comment after the string that holds a commit, or else above its line or its block. */
export function versionCommentOf(file: SourceFile, commit: Span): VersionComment | undefined {
  const after = byteString(file.bytes.subarray(commit.end, commit.end + MAX_SOURCE_BYTES));
  const at = commit.end + /^[^\s"']*["']?[ \t},]*/.exec(after)![0].length;
  const end = startsComment(file.bytes, at) ? attempt(() => commentEnd(file, at)) : undefined;
  const trailing = typeof end === "number" ? tagIn(file, at, end, true) : undefined;
  if (trailing) return trailing;

  const start = file.lineStart(commit.start);
  if (commit.start - start > MAX_SOURCE_BYTES) return undefined;
  // A comment above two commits cannot be the version of both.
  const beside = `${file.text(start, commit.start)} ${/^.*/.exec(after)![0]}`;
  if (COMMIT.test(beside)) return undefined;
  return tagAbove(file, start) ?? tagAboveBlock(file, start);
}

/** Only simple arguments may stand between the line at `start` and the first line of its block. */
function tagAboveBlock(file: SourceFile, start: number): VersionComment | undefined {
  for (let count = 0; count < MAX_LINES_ABOVE && start > file.start; count++) {
    const above = file.lineStart(start - 1);
    const line = file.text(above, Math.min(start, above + MAX_LENGTH));
    if (BLOCK_HEADER.test(line)) return tagAbove(file, above);
    if (COMMIT.test(line) || !ARGUMENT.test(line) && !DIRECTIVE.test(line)) return undefined;
    start = above;
  }
  return undefined;
}

function tagAbove(file: SourceFile, start: number): VersionComment | undefined {
  while (start > file.start) {
    const above = file.lineStart(start - 1);
    if (!DIRECTIVE.test(file.text(above, start))) return tagIn(file, above, start, false);
    start = above;
  }
  return undefined;
}

function tagIn(
  file: SourceFile,
  start: number,
  end: number,
  isTrailing: boolean,
): VersionComment | undefined {
  const text = byteString(file.bytes.subarray(start, Math.min(end, start + MAX_LENGTH)));
  const [whole, , words, name] = COMMENT.exec(text) ?? [];
  // "# 2 more to do" names no tag.
  const tag = name === undefined || /^\d+$/.test(name) ? undefined : parseTag(name);
  if (!tag) return undefined;
  const takesRemark = isTrailing && /^(tag[=:]\s*)?$/.test(words!) || /^renovate:/i.test(words!);
  if (!takesRemark && !PLAIN_END.test(text.slice(whole!.length))) return undefined;
  const stop = start + whole!.length;
  return { tag, span: { start: stop - tag.number.length, end: stop } };
}
