// Versions that stand inside a source address: `?ref=`, `?tag=` and `?version=`.
import { CLOSE_BRACE } from "../../hcl/bytes.ts";
import type { Edit } from "../../hcl/edit.ts";
import { commentEnd, startsComment } from "../../hcl/scanner.ts";
import type { SourceFile, Span } from "../../hcl/source_file.ts";
import { offsetOfLast, unescape } from "../../hcl/string_literal.ts";
import type { Expression } from "../../hcl/syntax.ts";
import { isCommitId, parseTag, type Tag } from "../../version/tag.ts";
import { type ModuleSource, parseModuleSource } from "../module_source.ts";
import type { Held } from "./constraint_slot.ts";

export interface Source {
  readonly text: string;
  /** Undefined if the source is not literal. */
  readonly origin?: ModuleSource;
  /** Undefined if this kind of source keeps no version in its address. */
  readonly held?: Held;
}

const REF = /[?&]ref=((?:[^&/]|\/(?!\/))*)/d;
const MERCURIAL_REF = /[?&]re[fv]=((?:[^&/]|\/(?!\/))*)/d;
const OCI_TAG = /[?&]tag=((?:[^&/]|\/(?!\/))*)/d;
const TERRAGRUNT_VERSION = /[?&]version=((?:[^&/]|\/(?!\/))*)/d;
const TAG_COMMENT = /^(?:#+|\/\/|\/\*)\s*(?:tag[=:]\s*)?([\w./@+-]*\w)/;
const LONGEST_SOURCE = 16 * 1024;

export function readSource(file: SourceFile, value: Expression): Source {
  const { kind, start, end } = value;
  if ((kind !== "string" && kind !== "template") || end - start > LONGEST_SOURCE) {
    return { text: file.text(start, Math.min(end, start + LONGEST_SOURCE)) };
  }
  const text = kind === "string" ? value.value : file.text(start + 1, end - 1);
  const origin = text.includes("${") || kind === "template" ? undefined : parseModuleSource(text);
  const parameter = parameterOf(text, origin);
  if (!parameter) return { text, origin };

  const tail = { start: kind === "template" ? value.tailStart : start + 1, end: end - 1 };
  const tailText = kind === "template" ? unescape(file.text(tail.start, tail.end)) : text;
  const match = parameter.exec(tailText);
  if (match && match[1] !== "" && !match[1]!.includes("${")) {
    const [, refEnd] = match.indices![1]!;
    const spanOfLast = (count: number): Span => ({
      start: offsetOfLast(file, tail, tailText.length - refEnd + count),
      end: offsetOfLast(file, tail, tailText.length - refEnd),
    });
    return { text, origin, held: refIn(match[1]!, spanOfLast, () => tagComment(file, end)) };
  }
  if (origin) {
    const type = /(^|&)digest=/.test("query" in origin ? origin.query : "")
      ? "bare-commit"
      : "no-ref";
    return { text, origin, held: { version: null, slot: { type } } };
  }
  return {
    text,
    held: parameter.test(text) ? { version: null, slot: { type: "expression" } } : undefined,
  };
}

function parameterOf(text: string, origin: ModuleSource | undefined): RegExp | undefined {
  if (text.startsWith("tfr://")) return TERRAGRUNT_VERSION;
  if (text.startsWith("oci://")) return OCI_TAG;
  if (text.startsWith("hg::")) return MERCURIAL_REF;
  if (!origin) return text.includes("?version=") ? TERRAGRUNT_VERSION : REF;
  const looksLikeGit = "url" in origin && origin.url.endsWith(".git");
  return origin.type === "git" || looksLikeGit ? REF : undefined;
}

function refIn(
  written: string,
  spanOfLast: (count: number) => Span,
  readComment: () => TagComment | undefined,
): Held {
  if (isCommitId(written)) {
    const comment = readComment();
    if (!comment) return { version: written, slot: { type: "bare-commit" } };
    const { tag, numberSpan } = comment;
    const write = (number: string, commit: string): Edit[] => [
      { ...spanOfLast(written.length), text: commit },
      { ...numberSpan, text: number },
    ];
    return { version: tag.prefix + tag.number, slot: { type: "commit", tag, write } };
  }
  const decoded = written.replace(/%(2[bf]|40)/gi, (escape) => decodeURIComponent(escape));
  const tag = parseTag(decoded);
  if (!tag) return { version: written, slot: { type: "branch" } };
  const length = tag.number.length + (/%2b[^%]*$/i.test(written) && tag.version.metadata ? 2 : 0);
  // In a query, a bare "+" would be read as a space.
  const write = (number: string): Edit[] => [
    { ...spanOfLast(length), text: number.replace("+", "%2B") },
  ];
  return { version: written, slot: { type: "tag", tag, write } };
}

interface TagComment {
  readonly tag: Tag;
  readonly numberSpan: Span;
}

/** The tag that begins the comment after a source. */
function tagComment(file: SourceFile, sourceEnd: number): TagComment | undefined {
  const { bytes } = file;
  let at = sourceEnd;
  while (bytes[at] === 32 || bytes[at] === 9 || bytes[at] === CLOSE_BRACE) at++;
  if (!startsComment(bytes, at)) return undefined;
  const match = TAG_COMMENT.exec(file.text(at, commentEnd(file, at)));
  const tag = match && parseTag(match[1]!);
  // "# 2 more to do" names no tag.
  if (!tag || /^\d+$/.test(match[1]!)) return undefined;
  const end = at + new TextEncoder().encode(match[0]).length;
  return { tag, numberSpan: { start: end - tag.number.length, end } };
}
