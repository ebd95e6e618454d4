import { exactVersion } from "./constraint.ts";
import { AHEAD, changed, CURRENT, type Decision, keptWithin, skipped } from "./decide.ts";
import { isAbove, isBelow } from "./range.ts";
import { isFloating, type Tag } from "./tag.ts";
import { chooseAlternative, lowestNamed, type Target } from "./target.ts";
import {
  compareBuilds,
  compareVersions,
  formatVersion,
  parseVersion,
  partOf,
  type Version,
} from "./version.ts";

/** What a tag becomes. It is always exact, and keeps its prefix: `to` is the number alone. */
export function decideTag(tag: Tag, target: Target): Decision {
  if (target.takesAny) return CURRENT;
  const wanted = chooseAlternative(target, { version: tag.version, inclusive: true });
  if (isFloating(tag)) return decideFloating(partOf(tag.version, 0), wanted.range.floor.version);

  const exact = exactVersion(wanted);
  const below = exact ? compareBuilds(tag.version, exact) < 0 : isBelow(tag.version, wanted.range);
  if (!below) return isAbove(tag.version, wanted.range) ? AHEAD : keptWithin(tag.version, wanted);
  const floor = lowestNamed(wanted);
  if (floor) return changed(numberFor(floor, tag, target));
  return skipped(
    "inexact-target",
    `the target "${target.text}" has no floor that a tag could name`,
  );
}

function decideFloating(major: number, floor: Version): Decision {
  const wantedMajor = partOf(floor, 0);
  if (major >= wantedMajor) return major === wantedMajor ? CURRENT : AHEAD;
  if (!floor.prerelease) return changed(String(wantedMajor));
  return skipped("inexact-target", "a floating tag cannot name a pre-release");
}

/** A tag must exist to the letter, so `2024.01.5`, and `4.9` after `4.8`, go in as written. */
function numberFor(version: Version, tag: Tag, target: Target): string {
  const written = target.text.trim().replace(/^=?\s*[vV]?/, "");
  const parsed = parseVersion(written);
  const enough = Math.min(3, tag.version.parts.length);
  const verbatim = parsed && compareVersions(parsed, version) === 0 &&
    parsed.parts.length >= enough;
  return verbatim ? written : formatVersion(version);
}
