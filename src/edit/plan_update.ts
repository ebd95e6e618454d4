// Pins and a policy give the edits of `update`. `check`, `impact`, `-dry-run` and `-diff` start here too.
import type { Diagnostic } from "../base/diagnostic.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, isDependency, type Pin } from "../pins/pin.ts";
import {
  computedVersionFinding,
  decidePin,
  editsOfChange,
  failed,
  type Outcome,
  skipped,
} from "../plan/outcome.ts";
import type { Rule } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { usersByDefinition } from "./agree.ts";
import { compromises } from "./compromise.ts";
import type { Editor } from "./edit_group.ts";
import { type EditContext, EditPlan } from "./edit_plan.ts";
import { explainWishes, FIX_FOR_READERS, sharedFinding } from "./explain.ts";
import { whyNotEditable } from "./obstacles.ts";

export interface UpdateContext extends EditContext {
  readonly rules: RuleIndex;
}

/** The plan for the selected pins that a rule governs. */
export function planUpdate(
  context: UpdateContext,
  isSelected: (pin: Pin) => boolean,
): EditPlan<Outcome> {
  const plan = planOnce(context, isSelected);
  // A constraint that has moved part of the way can open the way for another. That step is taken
  // now, so that a second run changes nothing. The steps end with the first that brings nothing new.
  for (const seen = new Set<string>(); plan.hasCompromises && !seen.has(plan.newVersions);) {
    seen.add(plan.newVersions);
    const tree = context.tree.readAgain(plan.loader);
    const later = planOnce({ ...context, tree }, (pin) => pin.kind !== "module" && isSelected(pin));
    plan.adopt(later);
  }
  return plan;
}

function planOnce(
  context: UpdateContext,
  isSelected: (pin: Pin) => boolean,
): EditPlan<Outcome> {
  const { tree, rules } = context;
  const ambiguous = ambiguousRules(tree.pins, rules);
  const decide = (pin: Pin): Outcome | undefined => {
    const assignment = rules.assign(pin, pin.tier);
    if (!assignment) return undefined;
    const why = ambiguous.get(assignment.rule);
    if (why) return { pin, status: "failed", entry: assignment.entry, why };
    const outcome = decidePin(pin, assignment);
    if (outcome.status !== "changed") return outcome;
    const obstacle = whyNotEditable(pin, context, `was not changed to "${outcome.to}"`);
    return obstacle
      ? (obstacle.severity === "error" ? failed : skipped)(outcome, obstacle)
      : outcome;
  };
  const definitions = usersByDefinition(tree, isSelected, decide);
  return new EditPlan(context, updateEditor(isSelected), definitions, isSelected);
}

function updateEditor(selects: (pin: Pin) => boolean): Editor<Outcome> {
  return {
    consequence: "was not changed",
    editsFor: editsOfChange,
    compromises: (users) => compromises(users, selects, () => explainWishes(users, selects)),
    explainSharing: (pin, cause) => sharedFinding(pin, cause, FIX_FOR_READERS),
    explainDisagreement: (users) => explainWishes(users, selects),
    whyNotAsPlanned({ pin, to }, after) {
      const value = after?.value;
      const version = value && "tag" in value
        ? value.tag.prefix + value.tag.number
        : after?.version;
      if (after && version === to && dependencyOf(after) === dependencyOf(pin)) return undefined;
      if (value?.type !== "expression") return computedVersionFinding(pin, to);
      const predicate = `should be "${to}", but with that value ${value.reason}`;
      return aboutPin(pin, "warning", "computed-version", predicate, "change both places by hand");
    },
  };
}

/** Finds the rules that name an expression, such as `${local.url}`, which has several values. */
function ambiguousRules(pins: readonly Pin[], rules: RuleIndex): Map<Rule, Diagnostic> {
  const known = pins.filter((pin) => !pin.isDirect && isDependency(pin) && !isUnresolved(pin));
  const ambiguous = new Map<Rule, Diagnostic>();
  for (const [rule, governed] of Map.groupBy(known, (pin) => rules.forWrittenText(pin)[0])) {
    if (!rule) continue;
    const named = [...Map.groupBy(governed, dependencyOf)]
      .map(([name, [pin]]) => `${name} (${pin!.user})`);
    if (named.length < 2) continue;
    ambiguous.set(rule, {
      severity: "error",
      code: "ambiguous-rule",
      message: `the rule is for an expression that names different dependencies: ${
        named.join(", ")
      }`,
      ...rule.place,
      fix: "replace it with one rule for each of them",
    });
  }
  return ambiguous;
}
