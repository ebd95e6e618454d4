import { type Code, CODES } from "../base/codes.ts";
import { type FileLine, formatPlace, type Severity } from "../base/diagnostic.ts";

const MAX_NAMED_CAUSES = 3;

/** What an upgrade can do to a call. Reports list causes in this order. */
export const IMPACT_CODES = [
  "unknown-resource",
  "unknown-argument",
  "missing-argument",
  "unknown-output",
  "unknown-attribute",
  "argument-type",
  "invalid-configuration",
  "constraint-conflict",
  "missing-provider-alias",
  "resource-removed",
  "argument-ignored",
  "default-changed",
  "deprecated",
  "downgrade",
] as const satisfies Code[];

export type ImpactCode = typeof IMPACT_CODES[number];

/** Something that an upgrade does to a call. Its place is in the caller's files. */
export interface ImpactFinding extends FileLine {
  readonly code: ImpactCode;
  readonly severity: Severity;
  /** The bare name of the variable, output, address or provider. */
  readonly subject: string;
  /** What the new version does, with the version as its subject: `has no variable "size"`. */
  readonly message: string;
  /** What is particular to this call. Calls with the same `message` have the same cause. */
  readonly detail?: string;
  /** The likely successor of a name that is gone. */
  readonly renamedTo?: string;
  /** The `moved` blocks that would save a renamed resource, as the caller would write them. */
  readonly moved?: string;
  /** For a conflict that ends once the root admits this version of a provider. */
  readonly needs?: { readonly provider: string; readonly version: string };
}

export function impactFinding(
  code: ImpactCode,
  subject: string,
  { file, line }: FileLine,
  message: string,
  more: Pick<ImpactFinding, "detail" | "renamedTo" | "moved" | "needs"> = {},
): ImpactFinding {
  const severity = CODES[code].level === "error" ? "error" : "warning";
  return { code, severity, subject, file, line, message, ...more };
}

/** From worst to best. */
export const VERDICTS = ["breaks", "unknown", "review", "compatible"] as const;

export type Verdict = typeof VERDICTS[number];

export interface Judgement<Finding = ImpactFinding> {
  readonly verdict: Verdict;
  /** Errors first. */
  readonly findings: readonly Finding[];
  /** What could not be read. A call that breaks may have some too. */
  readonly unread: readonly string[];
}

export function compareCauses(a: ImpactFinding, b: ImpactFinding): number {
  return IMPACT_CODES.indexOf(a.code) - IMPACT_CODES.indexOf(b.code);
}

export function comparePlaces(a: FileLine, b: FileLine): number {
  return (a.file < b.file ? -1 : Number(a.file > b.file)) || a.line - b.line;
}

/** The verdict for some findings. Several roots may give the same finding, which is kept once. */
export function judgementOf<Finding extends ImpactFinding>(
  all: readonly Finding[],
  unread: readonly string[],
): Judgement<Finding> {
  const same = Map.groupBy(all, (one) => `${one.file}:${one.line} ${one.message} ${one.detail}`);
  const findings = [...same.values()].flatMap((some) => some.slice(0, 1)).sort(compareCauses);
  const verdict = findings[0]?.severity === "error"
    ? "breaks"
    : unread.length > 0
    ? "unknown"
    : findings.length > 0
    ? "review"
    : "compatible";
  return { verdict, findings, unread: [...new Set(unread)] };
}

export function countVerdicts(all: readonly Pick<Judgement, "verdict">[]): Record<Verdict, number> {
  const counts = { breaks: 0, review: 0, compatible: 0, unknown: 0 };
  for (const { verdict } of all) counts[verdict]++;
  return counts;
}

export function isUnsafe({ verdict }: Pick<Judgement, "verdict">): boolean {
  return verdict === "breaks" || verdict === "unknown";
}

/** The whole finding, to follow the name of the new version. */
export function describeFinding({ message, detail, renamedTo }: ImpactFinding): string {
  return message + (detail ? `; ${detail}` : "") +
    (renamedTo ? ` (probably renamed to "${renamedTo}")` : "");
}

/**
 * The first few causes, to follow the name of the new version. Each place is named once, unless it
 * is in `home`, a file that the message has named.
 */
export function describeCauses(findings: readonly ImpactFinding[], home?: string): string {
  const causes = [...Map.groupBy(findings, ({ message }) => message).values()];
  const shown = causes.slice(0, MAX_NAMED_CAUSES).map(([first]) => first!);
  // The detail of a destroy lists its instances, which is too much for one warning.
  const inBrief = (one: ImpactFinding) =>
    describeFinding(one.code === "resource-removed" ? { ...one, detail: undefined } : one);
  const byPlace = Map.groupBy(shown, (one) => one.file === home ? "" : ` (${formatPlace(one)})`);
  const named = [...byPlace].map(([place, same]) => same.map(inBrief).join("; ") + place);
  if (causes.length > shown.length) named.push(`and ${causes.length - shown.length} more`);
  return named.join("; ");
}

/** A deprecation's own words, on one short line, to follow a message. */
export function deprecationNote(text: string): string {
  const line = text.trim().replace(/\s+/g, " ");
  return line && `: ${line.length > 200 ? `${line.slice(0, 200)}…` : line}`;
}

/** The message, and the likely new name if something was renamed. */
export function withSuccessor(finding: Pick<ImpactFinding, "message" | "renamedTo">): string {
  const { message, renamedTo } = finding;
  return message + (renamedTo ? `; probably renamed to "${renamedTo}"` : "");
}
