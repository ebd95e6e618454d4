// Findings about single pins.
import type { Diagnostic } from "../base/diagnostic.ts";
import { isUnresolved } from "../pins/dependency.ts";
import { aboutPin, constraintOfPin, type Pin } from "../pins/pin.ts";
import { type Policy, SECTION_KINDS } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { admitsNothing, exactVersion } from "../version/constraint.ts";
import { translate } from "../version/translate.ts";

export function pinFindings(pin: Pin): Diagnostic[] {
  if (pin.ignored) return [];
  const { fault, value } = pin;
  if (fault) {
    const finding = {
      ...aboutPin(pin, "error", fault.code, fault.message, fault.fix),
      line: fault.line ?? pin.line,
    };
    return value.type === "absent"
      ? [finding]
      : [finding, ...pinFindings({ ...pin, fault: undefined })];
  }
  const floats = value.type === "no-ref" || value.type === "branch" ||
    value.type === "expression" ||
    (value.type === "absent" && pin.kind !== "core");
  const finding = floats ? unpinnedFinding(pin) : constraintFinding(pin);
  return finding ? [finding] : [];
}

/** Why a pin holds no version that could be moved. */
export function unpinnedFinding(pin: Pin): Diagnostic | undefined {
  const warn = (code: string, predicate: string, fix: string): Diagnostic =>
    aboutPin(pin, "warning", code, predicate, fix);
  switch (pin.value.type) {
    case "absent": {
      const predicate = pin.kind === "core" ? "is not set" : "has no version";
      return warn("missing-version", predicate, 'add one, or set "force: true" in its rule');
    }
    case "no-ref": {
      const name = pin.resolvedSource.startsWith("tfr:")
        ? "version"
        : pin.resolvedSource.startsWith("oci:")
        ? "tag"
        : "ref";
      return warn("missing-ref", `has no ${name}`, `add ?${name}= with a release to the source`);
    }
    case "branch":
      return warn(
        "branch-ref",
        `follows "${pin.version}", which is not a version tag`,
        "point it at a release tag",
      );
    case "bare-commit":
      return warn(
        "commit-ref",
        "names a commit, and no version",
        'add its tag as a comment: "# v1.2.3"',
      );
    case "expression": {
      const what = isUnresolved(pin) ? "source" : "version";
      const predicate = `has a ${what} that is not known${
        pin.isDirect || pin.user === pin.file ? "" : ` for ${pin.tier ?? "no tier"}`
      }: ${pin.value.reason}`;
      return warn(
        "version-expression",
        predicate,
        `give the ${what} a value that is written in a file`,
      );
    }
    default:
      return undefined;
  }
}

function constraintFinding(pin: Pin): Diagnostic | undefined {
  const constraint = constraintOfPin(pin);
  if (!constraint) return undefined;
  if ("rejected" in constraint) {
    const sides = translate(pin.version!, pin.kind);
    const fix = "rejected" in sides
      ? 'write a constraint such as "~> 1.2"'
      : `write "${sides.at(-1)!.text}"`;
    const predicate = `has "${pin.version}", which Terraform rejects: ${constraint.rejected}`;
    return aboutPin(pin, "error", "invalid-constraint", predicate, fix);
  }
  if (!admitsNothing(constraint)) return undefined;
  const fix = exactVersion(constraint)
    ? 'write a pre-release bare, with no "= " and no "v"'
    : "remove or widen a condition";
  return aboutPin(
    pin,
    "error",
    "unsatisfiable-constraint",
    `has "${pin.version}", which admits no version`,
    fix,
  );
}

/** A warning for each pin that no rule matches, and that one might match if its source were known. */
export function unmatchedSources(
  pins: readonly Pin[],
  policy: Policy,
  rules: RuleIndex,
): Diagnostic[] {
  const kinds = new Set(policy.rules.map(({ section }) => SECTION_KINDS[section]));
  return pins.filter((pin) =>
    isUnresolved(pin) && kinds.has(pin.kind) && pin.value.type !== "none" && !pin.ignored &&
    rules.matching(pin).length === 0
  ).map((pin) => {
    const predicate = "has a source that is not fully known, and no rule matches the rest";
    const fix = "write the source as plain text, or add a rule for the part that is plain";
    return unpinnedFinding(pin) ?? aboutPin(pin, "warning", "source-expression", predicate, fix);
  });
}
