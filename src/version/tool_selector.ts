// Which releases the text of a version file may select.
import { condition, type Constraint, constraintOf, parseConstraint } from "./constraint.ts";
import type { Range } from "./range.ts";
import { parseTag, type Tag } from "./tag.ts";
import { nextAt, release, type Version } from "./version.ts";

/** tfenv's `latest:^1\.5\.`, as far as its pattern only fixes the first numbers. */
const PATTERN =
  /^latest:\^v?(\d{1,6}(?:\\?\.\d{1,6}){0,2})(\$|\\?\.(?:(?:\\d|\[0-9\]|\.)?[*+]\$?|(?:\\d|\[0-9\])\$?)?)?$/;

/** Reads a version file's text as a version. Undefined for `latest`, `latest:^1.5` and the like. */
export function tagOfToolVersion(text: string): Tag | undefined {
  return /^v?\d/.test(text) ? parseTag(text) : undefined;
}

/** Whether the text is a constraint such as `~> 1.5.0`, which tenv takes. */
export function isToolConstraint(text: string): boolean {
  return /^[~<>=!]/.test(text) && "range" in parseConstraint(text, "core");
}

/**
 * The ranges from which the text may select a release. Undefined if it may select any, as `latest`.
 */
export function selectedRanges(text: string): Range[] | undefined {
  const version = tagOfToolVersion(text)?.version;
  // An engine compares its version without the pre-release.
  if (version) return [seriesOf(release(...version.parts))];
  const constraint = isToolConstraint(text) && parseConstraint(text, "core");
  if (constraint) return "range" in constraint ? [constraint.range] : undefined;
  const [, numbers, end] = PATTERN.exec(text) ?? [];
  if (numbers === undefined) return undefined;
  const parts = numbers.split(/\\?\./).map(Number);
  const last = parts.pop()!;
  // With nothing after it, `^1.1` matches 1.10 to 1.19 too.
  const longer = end || last === 0 ? [] : Array.from({ length: 10 }, (_, at) => last * 10 + at);
  return [last, ...longer].map((part) => seriesOf(release(...parts, part)));
}

/** The narrowest constraint that admits every release which the text may select. */
export function selectorConstraint(text: string): Constraint | undefined {
  if (isToolConstraint(text)) return parseConstraint(text, "core") as Constraint;
  const ranges = selectedRanges(text);
  if (!ranges) return undefined;
  const [floor, ceiling] = [ranges[0]!.floor, ranges.at(-1)!.ceiling!];
  const conditions = ceiling.inclusive && ranges.length === 1
    ? [condition("", floor.version)]
    : [condition(">=", floor.version), condition(ceiling.inclusive ? "<=" : "<", ceiling.version)];
  return constraintOf(conditions, "core", text);
}

/** `1.9` stands for some release of that series. */
function seriesOf(version: Version): Range {
  const floor = { version, inclusive: true };
  const ceiling = version.parts.length >= 3
    ? floor
    : { version: nextAt(version, version.parts.length - 1), inclusive: false };
  return { floor, ceiling, exclusions: [] };
}
