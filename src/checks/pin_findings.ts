// What is wrong with a pin on its own, whatever the policy says.
import type { Diagnostic, Severity } from "../base/diagnostic.ts";
import { constraintOfPin, describePin, type Pin } from "../pins/pin.ts";
import { admitsNothing, exactVersion } from "../version/constraint.ts";
import { translate } from "../version/translate.ts";

/** A finding whose message goes on from the pin's name. */
export function aboutPin(
  pin: Pin,
  severity: Severity,
  code: string,
  predicate: string,
  fix?: string,
): Diagnostic {
  const message = `${describePin(pin)} ${predicate}`;
  return { severity, code, message, file: pin.file, line: pin.line, fix };
}

export function pinFindings(pin: Pin): Diagnostic[] {
  if (pin.ignored) return [];
  const { fault, slot } = pin;
  if (fault) {
    const finding = {
      ...aboutPin(pin, "error", fault.code, fault.message, fault.fix),
      line: fault.line,
    };
    return slot.type === "absent"
      ? [finding]
      : [finding, ...pinFindings({ ...pin, fault: undefined })];
  }
  const floats = slot.type === "no-ref" || slot.type === "branch" || slot.type === "expression" ||
    (slot.type === "absent" && pin.kind !== "core");
  const finding = floats ? unpinnedFinding(pin) : constraintFinding(pin);
  return finding ? [finding] : [];
}

/** Why a pin holds no version that could be moved. */
export function unpinnedFinding(pin: Pin): Diagnostic | undefined {
  const warn = (code: string, predicate: string, fix: string): Diagnostic =>
    aboutPin(pin, "warning", code, predicate, fix);
  switch (pin.slot.type) {
    case "absent": {
      const predicate = pin.kind === "core" ? "is not set" : "has no version";
      return warn("missing-version", predicate, 'add one, or set "force: true" in its rule');
    }
    case "no-ref": {
      const name = pin.source.startsWith("tfr:")
        ? "version"
        : pin.source.startsWith("oci:")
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
    case "expression":
      return warn(
        "version-expression",
        "has an expression for its version",
        "write the version as plain text",
      );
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
