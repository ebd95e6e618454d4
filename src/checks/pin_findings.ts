// Findings about single pins.
import type { Code } from "../base/codes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import type { ModuleSource } from "../config/module_source.ts";
import { isUnresolved } from "../pins/dependency.ts";
import { aboutPin, constraintOfPin, type Pin } from "../pins/pin.ts";
import { levelOfCode, type Policy, SECTION_KINDS } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { admitsNothing, exactVersion } from "../version/constraint.ts";
import { NO_FLOOR, seriesEnd } from "../version/range.ts";
import { isCommitId } from "../version/tag.ts";
import { translate } from "../version/translate.ts";
import { formatVersion, partOf, release } from "../version/version.ts";

const PIN_ADVICE = ["tag-ref", "unbounded-module"] as const;

/** Advice is worded only if the policy gives it a level, since nearly every pin could get some. */
export function findingsOfPins(pins: readonly Pin[], policy: Policy): Diagnostic[] {
  const withAdvice = PIN_ADVICE.some((code) => levelOfCode(policy, code) !== "off");
  return pins.map(withAdvice ? pinFindings : faultsOf).filter(({ length }) => length > 0).flat();
}

export function pinFindings(pin: Pin): Diagnostic[] {
  return faultsOf(pin).concat(!pin.ignored && adviceFor(pin) || []);
}

function faultsOf(pin: Pin): Diagnostic[] {
  if (pin.ignored) return [];
  const { fault, value } = pin;
  const rejected = fault && {
    ...aboutPin(pin, "error", fault.code, fault.message, fault.fix),
    line: fault.line ?? pin.line,
  };
  if (rejected && value.type === "absent") return [rejected];
  const floats = value.type === "no-ref" || value.type === "branch" ||
    value.type === "expression" ||
    (value.type === "absent" && pin.kind !== "core");
  const finding = floats ? unpinnedFinding(pin) : constraintFinding(pin);
  return [rejected, finding, shallowFinding(pin)].filter((one) => one !== undefined);
}

/**
 * Why Terraform cannot fetch a source, to follow the module's name. With `depth=` it runs
 * `git clone --branch`, which takes only the plain name of a branch or a tag.
 */
export function whyNotShallow(
  source: ModuleSource | undefined,
): { reason: string; fix: string } | undefined {
  if (source?.type !== "git" || !source.query.includes("depth=")) return undefined;
  const query = new URLSearchParams(source.query);
  const [depth, ref] = [query.get("depth") ?? "", query.get("ref") ?? ""];
  if (!/^\+?0*[1-9]\d*$/.test(depth)) return undefined;
  // `20240105` and `decade` may be the names of tags.
  if (isCommitId(ref) && (ref.length >= 40 || /\d/.test(ref) && /\D/.test(ref))) {
    return {
      reason: `has depth=${depth} and a commit, which Terraform cannot fetch`,
      fix: 'remove "depth=", or name a tag',
    };
  }
  const [lead] = /^(?:refs\/(?:tags|heads)|tags|origin)\//.exec(ref) ?? [];
  return lead === undefined ? undefined : {
    reason: `has depth=${depth} and a ref that begins with "${lead}", which Terraform cannot fetch`,
    fix: `remove "depth=", or write ref=${ref.slice(lead.length)}`,
  };
}

function shallowFinding(pin: Pin): Diagnostic | undefined {
  const why = pin.construct === "marker" ? undefined : whyNotShallow(pin.origin);
  return why && aboutPin(pin, "error", "shallow-commit", why.reason, why.fix);
}

/** These findings are off unless the policy gives them a level. */
function adviceFor(pin: Pin): Diagnostic | undefined {
  const { value, origin } = pin;
  if (value.type === "tag" && value.isRef && origin?.type === "git" && pin.construct !== "marker") {
    const predicate = `names the tag "${pin.version}", which its owner can move`;
    return aboutPin(pin, "warning", "tag-ref", predicate, 'run "hclsemver pin"');
  }
  const constraint = pin.kind === "module" ? constraintOfPin(pin) : undefined;
  if (!constraint || "rejected" in constraint || constraint.range.ceiling) return undefined;
  const { floor } = constraint.range;
  const start = formatVersion(
    release(...floor.version.parts.slice(0, 3)),
    partOf(floor.version, 0) === 0 ? 3 : 2,
  );
  const example = floor === NO_FLOOR
    ? ""
    : `, as in ">= ${start}, < ${formatVersion(seriesEnd(floor.version), 2)}"`;
  const predicate =
    `has "${pin.version}", which has no upper bound, and no lock file holds a module`;
  return aboutPin(pin, "warning", "unbounded-module", predicate, `add one${example}`);
}

/** Why a pin holds no version that could be moved. */
export function unpinnedFinding(pin: Pin): Diagnostic | undefined {
  const warn = (code: Code, predicate: string, fix: string): Diagnostic =>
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
    case "bare-commit": {
      const what = pin.version === null ? "a digest" : "a commit";
      return warn("commit-ref", `names ${what}, and no version`, fixForCommit(pin));
    }
    case "expression": {
      const what = isUnresolved(pin) ? "source" : "version";
      // A unit's pin is already called "the source".
      const lead = what === "source" && pin.construct === "terragrunt" ? "" : `has a ${what} that `;
      const predicate = `${lead}is not known${
        pin.isDirect || pin.user === pin.file || pin.tier === null ? "" : ` for ${pin.tier}`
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

/** A comment gives a version only where one can stand, and where git can look up the next commit. */
function fixForCommit({ version, origin, file }: Pin): string {
  const orIgnore = file.endsWith(".json") ? "" : ', or mark it "# hclsemver:ignore"';
  if (version === null) return `write ?tag= in the place of ?digest=${orIgnore}`;
  const takesComment = origin?.type === "git" && !file.endsWith(".json");
  return takesComment
    ? 'add its tag as a comment: "# v1.2.3"'
    : `point it at a release tag${orIgnore}`;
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
