// Pins and a policy give outcomes. `update`, `check`, `-dry-run` and `-diff` all start here.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { isAbsolute } from "../base/path.ts";
import { generatedNotice } from "../config/generated_notice.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, definedAt, isDependency, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import type { Rule } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { changesIn, decidePin, failed, type Outcome, skipped } from "./outcome.ts";
import {
  byDefinition,
  settleDefinition,
  type User,
  withoutSideEffects,
} from "./shared_definitions.ts";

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
  const shared = new Set(
    pins.filter((pin) => !pin.isDirect || isLinked(pin)).map(({ definition }) => definition.file),
  );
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
      const settled = users.every((user) => user.pin.isDirect)
        ? settleLinkedFile(byDefinition(users), selects)
        : byDefinition(users).flatMap((some) => settleDefinition(some, selects));
      for (const outcome of settled) outcomes.push(outcome);
    }
  }
  return withoutSideEffects(tree, outcomes);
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

function isOutside(path: string): boolean {
  return path.startsWith("../") || isAbsolute(path);
}

function isLinked({ file, definition }: Pin): boolean {
  return file !== definition.file.name;
}

/** A file that links lead to changes only if it is in the tree, and every path wants the same. */
function settleLinkedFile(
  definitions: readonly User[][],
  selects: (pin: Pin) => boolean,
): Outcome[] {
  let why: Diagnostic | undefined;
  const outcomes = definitions
    .flatMap((users) => {
      const selected = users.flatMap(({ pin, outcome }) => selects(pin) && outcome || []);
      const [change] = changesIn(selected);
      if (change) why ??= outsideTree(change.pin) ?? linkConflict(change, users);
      return change ?? selected[0] ?? [];
    });
  return outcomes.map((one) => why && one.status === "changed" ? failed(one, why) : one);
}

export function outsideTree(pin: Pin): Diagnostic | undefined {
  if (!isOutside(pin.definition.file.name)) return undefined;
  return {
    severity: "error",
    code: "link-outside",
    message: "the file is a link to outside the tree, so it was not changed",
    file: pin.file,
    line: pin.line,
    fix: "name a folder that holds its target with -dir",
  };
}

function linkConflict(change: Outcome, users: readonly User[]): Diagnostic | undefined {
  // With no tier and no rule, the file's own path is only where it is stored.
  const other = users.find(({ pin, outcome }) =>
    outcome?.to !== change.to && (outcome || pin.tier !== null || isLinked(pin))
  );
  if (!other) return undefined;
  const describe = ({ file, tier }: Pin): string => `${file} (${tier ?? "no tier"})`;
  return {
    severity: "error",
    code: "link-conflict",
    message: `the file is shared through a link, so it was not changed: ${describe(change.pin)} ` +
      `wants ${change.to}, but ${describe(other.pin)} wants ${other.outcome?.to ?? "no change"}`,
    file: change.pin.file,
    line: change.pin.line,
    fix: "give each tier its own file, or the same target",
  };
}
