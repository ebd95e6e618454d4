// Keeps `update` from writing a version that the policy denies.
import type { Diagnostic } from "../base/diagnostic.ts";
import { aboutPin, constraintAfter, floorOfPin, type Pin } from "../pins/pin.ts";
import { type Denial, denialOf, describeDenial } from "../policy/release_limits.ts";
import { exactVersion } from "../version/constraint.ts";
import { compareFloors, NO_FLOOR } from "../version/range.ts";
import { isFloating } from "../version/tag.ts";
import { chooseAlternative, lowestNamed, type Target } from "../version/target.ts";
import { formatVersion, type Version } from "../version/version.ts";

/**
 * Gives the text `to`, with a higher floor if its own is denied, or the reason why the pin stays.
 */
export function avoidDenied(
  pin: Pin,
  to: string,
  target: Target,
  deny: readonly Denial[],
): string | Diagnostic {
  const exact = exactVersion(chooseAlternative(target, floorOfPin(pin)));
  const denied = exact && denialOf(deny, exact) ? exact : deniedVersionIn(pin, to, deny);
  const denial = denied && denialOf(deny, denied);
  if (!denial) return to;
  // The target 5.86.1 moves `~> 4.0` to `~> 5.86`, which starts at the denied 5.86.0.
  if (exact && denied !== exact && to.includes("~>")) return `${to}, >= ${formatVersion(exact)}`;
  const predicate = `was not changed: ${formatVersion(denied)} ${describeDenial(denial)}`;
  return aboutPin(pin, "warning", "denied-version", predicate, "raise the target past it");
}

/** The denied version that a pin would newly name as `to`: its exact version, its floor or its cap. */
export function deniedVersionIn(
  pin: Pin,
  to: string,
  deny: readonly Denial[],
): Version | undefined {
  const { value } = pin;
  if (deny.length === 0 || "tag" in value && (isFloating(value.tag) || value.isSeries)) {
    return undefined;
  }
  const written = constraintAfter(pin, to)!;
  const { floor, ceiling } = written.range;
  const hasNewFloor = compareFloors(floor, floorOfPin(pin) ?? NO_FLOOR) !== 0;
  const named = [
    hasNewFloor ? lowestNamed(written) : undefined,
    ceiling?.inclusive ? ceiling.version : undefined,
  ];
  return named.find((version) => version && denialOf(deny, version));
}
