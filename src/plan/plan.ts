// Pins and a policy give outcomes. `update`, `check`, `-dry-run` and `-diff` all start here.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { generatedNotice } from "../config/generated_notice.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, definedAt, isDependency, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import type { Rule } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { isLinked, isOutside, settleLinkedFile } from "./linked_files.ts";
import { decidePin, type Outcome, skipped } from "./outcome.ts";
import { byDefinition, settleDefinition, type User } from "./shared_definitions.ts";
import { withoutSideEffects } from "./side_effects.ts";
import { UnsureUsers } from "./unsure_users.ts";

/** The outcomes for the selected pins that a rule governs, in the order of the tree. */
export function planTree(tree: Tree, rules: RuleIndex, selects: (pin: Pin) => boolean): Outcome[] {
  const { pins } = tree;
  const ambiguous = ambiguousRules(pins, rules);
  const decide = (pin: Pin): Outcome | undefined => {
    const assignment = rules.assign(pin, pin.tier);
    if (!assignment) return undefined;
    const why = ambiguous.get(assignment.rule);
    if (why) return { pin, status: "failed", entry: assignment.entry, why };
    const outcome = decidePin(pin, assignment);
    if (outcome.status !== "changed") return outcome;
    const obstacle = whyNotEditable(pin, tree, `was not changed to "${outcome.to}"`);
    return obstacle ? skipped(outcome, obstacle) : outcome;
  };
  // Every user of a shared definition has a say, even if the run is narrowed to some of them.
  const unsure = new UnsureUsers(tree);
  const hasOtherUsers = (pin: Pin) =>
    !pin.isDirect || pin.isUnused || unsure.mayRead(pin.definition.file);
  const shared = new Set(
    pins.filter((pin) => hasOtherUsers(pin) || isLinked(pin)).map((pin) => pin.definition.file),
  );
  const settle = (users: readonly User[]): Outcome[] => {
    const mover = users.find(({ outcome }) => outcome?.status === "changed");
    const others = (mover ? unsure.of(mover.pin) : [])
      .filter((pin) => !users.some((user) => hasSameTarget(user.pin, pin)))
      .map((pin) => ({ pin, outcome: decide(pin), isUnsure: true }));
    return settleDefinition(users, others, selects);
  };
  const pinsByFile = Map.groupBy(
    pins.filter(({ definition }) => shared.has(definition.file)),
    ({ definition }) => definition.file,
  );
  const outcomes: Outcome[] = [];
  for (const pin of pins) {
    if (!selects(pin)) continue;
    const { file } = pin.definition;
    if (!shared.has(file)) {
      const outcome = decide(pin);
      if (outcome) outcomes.push(outcome);
    } else if (pinsByFile.has(file)) {
      const users = pinsByFile.get(file)!.map((user) => ({ pin: user, outcome: decide(user) }));
      pinsByFile.delete(file);
      const isOnlyLinked = users.every(({ pin }) => pin.isDirect) &&
        users.some(({ pin }) => isLinked(pin));
      const settled = isOnlyLinked
        ? settleLinkedFile(byDefinition(users), selects)
        : byDefinition(users).flatMap(settle);
      for (const outcome of settled) outcomes.push(outcome);
    }
  }
  return withoutSideEffects(tree, outcomes);
}

function hasSameTarget(a: Pin, b: Pin): boolean {
  return a.tier === b.tier && a.resolvedSource === b.resolvedSource && a.source === b.source &&
    a.ignored === b.ignored;
}

/** An error for each rule for a source's written text, if that text names several dependencies. */
function ambiguousRules(pins: readonly Pin[], rules: RuleIndex): Map<Rule, Diagnostic> {
  const known = pins.filter((pin) => !pin.isDirect && isDependency(pin) && !isUnresolved(pin));
  const ambiguous = new Map<Rule, Diagnostic>();
  for (const [rule, governed] of Map.groupBy(known, (pin) => rules.forWrittenText(pin)[0])) {
    const named = rule
      ? [...Map.groupBy(governed, dependencyOf)].map(([name, [pin]]) => `${name} (${pin!.user})`)
      : [];
    if (!rule || named.length < 2) continue;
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

/** Why the file that holds a pin's version must be left alone. `lead` follows the pin's name. */
export function whyNotEditable(pin: Pin, tree: Tree, lead: string): Diagnostic | undefined {
  return (pin.isDirect ? undefined : outOfReach(pin, tree)) ?? inGeneratedFile(pin, lead);
}

/** An edit there would be lost when the file is next generated. */
function inGeneratedFile(pin: Pin, lead: string): Diagnostic | undefined {
  const { file } = pin.definition;
  const notice = generatedNotice(file);
  if (!notice) return undefined;
  const name = file.name === pin.file ? "its file" : file.name;
  const predicate = `${lead}: ${name} is generated (${notice})`;
  const fix = "change the version in what the file is generated from, and generate it again";
  return aboutPin(pin, "warning", "generated-file", predicate, fix);
}

/** A definition outside the tree may have users that this run cannot see. */
function outOfReach(pin: Pin, { isIgnored }: Tree): Diagnostic | undefined {
  const { name } = pin.definition.file;
  const [where, fix] = isOutside(name)
    ? [
      "outside -dir, where others may use it",
      "name a folder that holds it with -dir, and narrow the run with PATH",
    ]
    : ["in a file that the policy ignores", 'take the file out of "ignore"'];
  const predicate = `was not changed: its version is defined at ${
    formatPlace(definedAt(pin))
  }, ${where}`;
  return isOutside(name) || isIgnored(name)
    ? aboutPin(pin, "warning", "shared-definition", predicate, fix)
    : undefined;
}
