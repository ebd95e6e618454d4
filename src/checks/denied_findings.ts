// Pins and targets that name a version which the policy denies.
import type { Diagnostic } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { aboutPin, exactVersionOfPin, type Pin } from "../pins/pin.ts";
import { ANY_TIER, type Entry, type Policy } from "../policy/policy.ts";
import { type Denial, denialOf, deniedInTarget, describeDenial } from "../policy/release_limits.ts";
import { denialsIn, denialsOver, type RuleIndex } from "../policy/rule_index.ts";
import { admits, type Constraint, exactVersion } from "../version/constraint.ts";
import type { Release } from "../version/release_list.ts";
import { isRangeTarget } from "../version/target.ts";
import { formatVersion } from "../version/version.ts";

/** Says that a module's range installs a denied release, if it does. No lock file holds a module. */
export function whyRangeIsDenied(
  pin: Pin,
  range: Constraint,
  releases: readonly Release[],
  rules: RuleIndex,
): { reason: string; fix: string } | undefined {
  if (pin.kind !== "module" || exactVersion(range)) return undefined;
  const newest = releases.findLast(({ version }) => admits(range, version));
  const denial = newest && denialOf(denialsIn(rules.matching(pin)), newest.version);
  return denial && {
    reason: `"${range.text}" installs ${newest!.name}, which ${describeDenial(denial)}`,
    fix: `add "!= ${newest!.number}" to the range, or name one version`,
  };
}

/** An error for each exact pin that is denied, and for each target whose version or floor is. */
export function deniedFindings(
  pins: readonly Pin[],
  policy: Policy,
  rules: RuleIndex,
): Diagnostic[] {
  const denying = policy.rules.filter(({ deny }) => deny.length > 0);
  if (denying.length === 0) return [];
  // A narrow rule may deny a version that a wide rule's target would give to its pins.
  const overEntry = new Map<Entry, Set<Denial>>();
  const ofPins = pins.filter(({ ignored }) => !ignored).flatMap((pin) => {
    const deny = denialsIn(rules.matching(pin));
    const entry = deny.length > 0 ? rules.assign(pin, pin.tier)?.entry : undefined;
    for (const denial of entry ? deny : []) {
      remember(overEntry, entry!, () => new Set()).add(denial);
    }
    const version = exactVersionOfPin(pin);
    const denial = version && denialOf(deny, version);
    if (!denial) return [];
    const predicate = `is at "${pin.version}", which ${describeDenial(denial)}`;
    return aboutPin(
      pin,
      "error",
      "denied-version",
      predicate,
      'raise its target, and run "hclsemver update"',
    );
  });
  const ofTargets = policy.rules.flatMap((rule) => {
    const own = denialsOver(rule, denying);
    return [...rule.entries].flatMap(([tier, entry]): Diagnostic[] => {
      const { target, place } = entry;
      const denied = target && deniedInTarget([...own, ...overEntry.get(entry) ?? []], target);
      if (!denied) return [];
      const subject = `the target "${target.text}" of "${rule.source}"${
        tier === ANY_TIER ? "" : ` in ${tier}`
      }`;
      const floor = isRangeTarget(target)
        ? ` starts at ${formatVersion(denied.version)}, which`
        : "";
      return [{
        severity: "error",
        code: "denied-version",
        message: `${subject}${floor} ${describeDenial(denied.denial)}`,
        ...place,
        fix: `name another version, or run "hclsemver bump ${tier === ANY_TIER ? "'*'" : tier}"`,
      }];
    });
  });
  return [...ofTargets, ...ofPins];
}
