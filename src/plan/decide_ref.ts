// What a pin that holds one version as text becomes, spelled as the policy's `tag` says.
import type { PinValue } from "../pins/pin.ts";
import { changed, CURRENT, decideTag, type Decision } from "../version/decide.ts";
import { isAbove } from "../version/range.ts";
import { isFloating, type Tag, tagStem } from "../version/tag.ts";
import { chooseAlternative, type Target } from "../version/target.ts";
import {
  compareVersions,
  formatVersion,
  parseVersion,
  partOf,
  release,
} from "../version/version.ts";

/**
 * Decides a pin that holds a tag. `to` is the whole new name, with its prefix. `named` is the `tag`
 * of the tier's entry, which says how the target is spelled.
 */
export function decideRef(
  { type, tag, isRef, isSeries }: Extract<PinValue, { tag: Tag }>,
  target: Target,
  named: Tag | undefined,
): Decision {
  const decision = isSeries ? decideSeries(tag, target) : decideTag(tag, target);
  const own = decision.status === "changed" ? changed(tag.prefix + decision.to) : decision;
  if (!named || !isRef || own.status === "skipped") return own;

  const floats = isFloating(tag);
  const version = decision.status === "changed" ? parseVersion(decision.to)! : tag.version;
  const applies = floats
    ? partOf(version, 0) === partOf(named.version, 0)
    : compareVersions(version, named.version) === 0;
  if (!applies) return own;
  const isSameSeries = tagStem(named.prefix) === tagStem(tag.prefix);
  if (own.status !== "changed") {
    // An earlier run may have written the right version in a spelling that names no tag.
    const mayRespell = type === "tag" && !floats && isSameSeries &&
      ["", named.version.metadata].includes(tag.version.metadata);
    if (!mayRespell) return own;
  } else if (!isSameSeries) {
    return {
      status: "skipped",
      code: "inexact-target",
      reason: `the policy names the tag "${named.prefix}${named.number}", which has another prefix`,
      fix: 'give each prefix a rule of its own, or remove "tag"',
    };
  }
  // A commit is looked up with and without the `v`, so its comment keeps its style.
  const v = /[vV]?$/.exec((type === "commit" ? tag : named).prefix)![0];
  const to = tag.prefix.replace(/[vV]?$/, v) + (floats ? partOf(version, 0) : named.number);
  return to === tag.prefix + tag.number ? own : changed(to);
}

/**
 * Decides a tool's `1.9`. It moves to another series, as one release might be older than it runs.
 */
function decideSeries({ version }: Tag, target: Target): Decision {
  if (target.takesAny) return CURRENT;
  const { floor, ceiling } = chooseAlternative(target, { version, inclusive: true }).range;
  const wanted = release(partOf(floor.version, 0), partOf(floor.version, 1));
  if (compareVersions(version, wanted) < 0) return changed(formatVersion(wanted, 2));
  return isAbove(version, { floor, ceiling, exclusions: [] }) ? { status: "ahead" } : CURRENT;
}
