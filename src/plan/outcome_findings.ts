// The findings of `check` and `update` that come from the outcomes of a plan.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { aboutPin, definedAt } from "../pins/pin.ts";
import { changesIn, type Outcome } from "./outcome.ts";

/** One error for each pin that `update` would change. */
export function driftFindings(outcomes: readonly Outcome[]): Diagnostic[] {
  return changesIn(outcomes).map(({ pin, to }) => {
    const now = pin.version === null ? "has no version" : `is at "${pin.version}"`;
    const definition = pin.isDirect ? undefined : formatPlace(definedAt(pin));
    const where = definition && definition !== formatPlace(pin)
      ? ` (defined at ${definition})`
      : "";
    const predicate = `${now}${where}, but ${pin.tier ?? "the policy"} wants "${to}"`;
    return aboutPin(pin, "error", "drift", predicate, 'run "hclsemver update"');
  });
}

export const FIX_FOR_AHEAD =
  'if "update -as" wrote it, take that commit back; if not, raise the target';

/** Advice: the pins that are above the target of one of their tiers. */
export function aheadFindings(outcomes: readonly Outcome[]): Diagnostic[] {
  return outcomes.filter(({ status }) => status === "ahead").map(({ pin, entry }) => {
    const wants = `${pin.tier ?? "the policy"} wants "${entry.target?.text}"`;
    const predicate = `is at "${pin.version}", but ${wants}`;
    return aboutPin(pin, "warning", "ahead-of-target", predicate, FIX_FOR_AHEAD);
  });
}

/** A warning for each provider that moves for several tiers at once, in a module that they share. */
export function sharedModuleFindings(outcomes: readonly Outcome[]): Diagnostic[] {
  return changesIn(outcomes).flatMap(({ pin, users = [], to, isWidened }) => {
    const tiers = new Set(users.flatMap(({ tier, isChild }) => isChild && tier || []));
    if (pin.kind !== "provider" || isWidened || tiers.size < 2) return [];
    const predicate = `goes to "${to}" in a module shared by ${[...tiers].join(", ")}`;
    const fix = "to move one tier at a time, pin the provider in each root, and raise one target";
    return aboutPin(pin, "warning", "shared-module", predicate, fix);
  });
}

/** A warning for each unit of a stack whose `values` do not follow its ref. */
export function passedVersionFindings(outcomes: readonly Outcome[]): Diagnostic[] {
  return outcomes.flatMap(({ pin, status, to }) => {
    const ref = status === "changed" ? to : pin.version;
    if (!pin.passedVersion || pin.ignored || pin.passedVersion.version === ref) return [];
    const { key, version } = pin.passedVersion;
    const predicate =
      `is at "${ref}", but passes values.${key} = "${version}" to a unit that cannot be read here`;
    const fix =
      "if the unit uses it as its own ref, define the version once in a local, and use that in both places";
    return aboutPin(pin, "warning", "stack-values", predicate, fix);
  });
}
