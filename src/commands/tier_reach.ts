// How many pins each tier can move without the others. `init` ends with this.
import { nameOf } from "../base/path.ts";
import { fileKind } from "../config/file_kind.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { definitionKey, groupUsers, isMovable, type Pin, pinKey } from "../pins/pin.ts";
import { decidePin, type Outcome } from "../plan/outcome.ts";
import { type Draft, policyFrom } from "../policy/draft.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { selectedPins, type Workspace } from "../workspace/workspace.ts";

export interface TierReach {
  readonly tier: string;
  /** The pins that the tier uses, and that a rule can move. */
  readonly pins: number;
  /** Those of them that `update` moves when only this tier's targets are raised. */
  readonly alone: number;
}

export interface Reach {
  readonly tiers: readonly TierReach[];
  /** The pins that no tier uses. They follow `"*"`. */
  readonly withoutTier: number;
  /** Those of them that are below some tier's target, so that `-as` would raise them at once. */
  readonly behind: number;
}

/** Above any real release, so that every pin has to move. */
const RAISED = "99999999.0.0";

/** Raises each tier's targets in turn, and sees what `update` would do. Nothing is written. */
export function reachOfTiers(workspace: Workspace, draft: Draft): Reach {
  const rules = new RuleIndex(policyFrom(draft).rules);
  const pins = selectedPins(workspace).filter((pin) =>
    isMovable(pin) && pin.value.type !== "absent" && !pin.ignored && rules.assign(pin, pin.tier)
  );
  const byDefinition = Map.groupBy(pins, definitionKey);
  const tiers = draft.tiers.map(({ name: tier }) => {
    const own = new Set(pins.filter((pin) => pin.tier === tier));
    const places = new Set([...own].map(pinKey));
    if (places.size === 0) return { tier, pins: 0, alone: 0 };
    const raised = draft.rules
      .map((rule) => ({ ...rule, versions: new Map(rule.versions).set(tier, RAISED) }));
    const context = {
      ...workspace,
      rules: new RuleIndex(policyFrom({ ...draft, rules: raised }).rules),
    };
    const moved = planUpdate(context, (pin) => own.has(pin)).outcomes()
      .filter((outcome) => movesAlone(outcome, tier, byDefinition.get(definitionKey(outcome.pin))))
      .map(({ pin }) => pinKey(pin));
    return { tier, pins: places.size, alone: places.intersection(new Set(moved)).size };
  });
  const withoutTier = groupUsers(pins).filter((users) => users.every(({ tier }) => tier === null));
  const behind = withoutTier.filter(([pin]) =>
    draft.tiers.some(({ name }) => decidePin(pin!, rules.assign(pin!, name)!).status === "changed")
  );
  return { tiers, withoutTier: withoutTier.length, behind: behind.length };
}

/** Whether the tier gets its new target, while no other tier does. */
function movesAlone(
  { pin, status, why, isWidened }: Outcome,
  tier: string,
  users: readonly Pin[] = [],
): boolean {
  if (why || status === "skipped" || status === "failed") return false;
  if (isWidened || users.every((one) => one.tier === tier)) return true;
  // A child's constraint that admits the target blocks no tier. But if a var file is among its users,
  // one root serves several tiers, and they cannot be kept apart.
  return status === "current" && pin.isChild && pin.kind !== "module" &&
    users.every(({ user }) => fileKind(nameOf(user)));
}
