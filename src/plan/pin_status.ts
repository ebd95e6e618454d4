// Where a pin stands against its target, for reports that change nothing.
import type { Diagnostic } from "../base/diagnostic.ts";
import { constraintAfter, floorOfPin, type Pin, versionOfPin } from "../pins/pin.ts";
import { ANY_TIER, type Entry, type Rule } from "../policy/policy.ts";
import type { Assignment } from "../policy/rule_index.ts";
import { decide, decideTag } from "../version/decide.ts";
import { compareFloors } from "../version/range.ts";
import { parseTarget, type Target } from "../version/target.ts";
import { translate } from "../version/translate.ts";
import { compareVersions, formatVersion } from "../version/version.ts";
import type { Dependency } from "./inventory.ts";
import { decidePin } from "./outcome.ts";

export interface PinStatus {
  /** With `rewrite`, `update` would change how the version is written, and not raise it. */
  readonly status: "behind" | "rewrite" | "unknown" | "ahead" | "current" | "noTarget" | "ignored";
  /** What `update` would write. */
  readonly to?: string;
  /** Why `update` would leave the pin. */
  readonly why?: Diagnostic;
}

export function statusOfPin(pin: Pin, assignment: Assignment | undefined): PinStatus {
  if (pin.ignored) return { status: "ignored" };
  if (!assignment) return { status: "noTarget" };
  const { target } = assignment.entry;
  if (!target) return { status: "unknown" };
  const { status, to, why } = decidePin(pin, assignment);
  if (status === "current" || status === "ahead") return { status };
  // A pin that `update` must leave, such as a computed one, may still be plainly behind.
  if (to === undefined) return { status: isBelowTarget(pin, target) ? "behind" : "unknown", why };
  return { status: pin.value.type === "absent" || raisesFloor(pin, to) ? "behind" : "rewrite", to };
}

/** With no rules, the highest version in use is the target: a pre-release only if all are such. */
export function highestInUse({ kind, name, pins }: Dependency): Assignment {
  const versions = pins.filter(({ ignored }) => !ignored).flatMap((pin) => versionOfPin(pin) ?? [])
    .sort(compareVersions);
  const highest = versions.findLast(({ prerelease }) => !prerelease) ?? versions.at(-1);
  const parsed = highest && parseTarget(formatVersion(highest), "dynamic", kind);
  const target = parsed && "text" in parsed ? parsed : undefined;
  const entry: Entry = { target, force: false, strategy: "dynamic", place: {} };
  const rule: Rule = {
    section: "modules",
    source: name,
    entries: new Map([[ANY_TIER, entry]]),
    inherited: entry,
    deny: [],
    place: {},
  };
  return { rule, entry, deny: [] };
}

function isBelowTarget(pin: Pin, target: Target): boolean {
  const { value } = pin;
  if ("tag" in value) return decideTag(value.tag, target).status === "changed";
  const decision = value.type === "constraint" ? decide(value.text, target) : undefined;
  return decision?.status === "changed" && raisesFloor(pin, decision.to);
}

function raisesFloor(pin: Pin, to: string): boolean {
  // Terraform rejects "^1.2", but its floor is plain to see.
  const sides = pin.value.type === "constraint" ? translate(pin.value.text, pin.kind) : [];
  const floor = floorOfPin(pin) ?? ("rejected" in sides ? undefined : sides.at(-1)?.range.floor);
  const next = constraintAfter(pin, to)?.range.floor;
  return floor !== undefined && next !== undefined && compareFloors(next, floor) > 0;
}
