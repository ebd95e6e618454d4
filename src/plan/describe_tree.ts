// The policy that asks for nothing but what a tree already has.
import { remember } from "../base/remember.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { floorOfPin, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { PolicyDocument } from "../policy/document.ts";
import { type Draft, type DraftRule, draftText } from "../policy/draft.ts";
import { ANY_TIER, type Policy, type Section } from "../policy/policy.ts";
import { readPolicy } from "../policy/read_policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { patternFor } from "../policy/source_pattern.ts";
import { tierResolver } from "../policy/tier_of.ts";
import { NO_FLOOR } from "../version/range.ts";
import { compareBuilds, formatVersion } from "../version/version.ts";
import { detectTiers } from "./detect_tiers.ts";
import { decidePin } from "./outcome.ts";

export function describeTree(tree: Tree, enclosing: readonly string[]): Draft {
  const tiers = detectTiers(tree.files, enclosing);
  const tierOf = tierResolver(asPolicy({ tiers, rules: [] }).tiers, enclosing);
  const pins = tree.pins.map((pin) => ({ ...pin, tier: tierOf(pin.user) }));
  const used = new Set(tree.files.map(tierOf));
  const order = [ANY_TIER, ...tiers.map(({ name }) => name)];
  const draft = {
    tiers: tiers.filter(({ name }) => used.has(name)),
    rules: lowestFloors(pins, order),
  };
  relaxWhereItWouldChange(draft, pins);
  return draft;
}

function lowestFloors(pins: readonly Pin[], order: readonly string[]): DraftRule[] {
  const found = new Map<string, { section: Section; source: string; lowest: Map<string, Pin> }>();
  for (const pin of pins) {
    const { tier } = pin;
    const floor = floorOfPin(pin);
    const source = patternFor(dependencyOf(pin));
    if (!floor || pin.ignored || source === "" || isUnresolved(pin)) continue;
    const section = pin.kind === "core" ? pin.source as Section : `${pin.kind}s` as const;
    const { lowest } = remember(
      found,
      `${section} ${source}`,
      () => ({ section, source, lowest: new Map() }),
    );
    const known = lowest.get(tier ?? ANY_TIER);
    if (!known || compareBuilds(floor.version, floorOfPin(known)!.version) < 0) {
      lowest.set(tier ?? ANY_TIER, pin);
    }
  }
  return [...found].sort(([a], [b]) => a < b ? -1 : 1).map(([, { section, source, lowest }]) => ({
    section,
    source,
    versions: new Map(
      order.filter((tier) => lowest.has(tier)).map((tier) => [tier, floorText(lowest.get(tier)!)]),
    ),
  }));
}

function floorText(pin: Pin): string {
  const floor = floorOfPin(pin)!;
  if ("tag" in pin.value && floor.version.parts.length > 1) return pin.value.tag.number;
  return floor === NO_FLOOR ? "*" : formatVersion(floor.version);
}

/** Even the lowest version can change a pin: it may be a pre-release, or a wider rule may match. */
function relaxWhereItWouldChange(draft: Draft, pins: readonly Pin[]): void {
  const policy = asPolicy(draft);
  const rules = new RuleIndex(policy.rules);
  const drafts = new Map(draft.rules.map((rule) => [`${rule.section} ${rule.source}`, rule]));
  for (const pin of pins) {
    const assignment = rules.assign(pin, pin.tier);
    if (!assignment || decidePin(pin, assignment).status !== "changed") continue;
    const { versions } = drafts.get(`${assignment.rule.section} ${assignment.rule.source}`)!;
    versions.set(pin.tier !== null && versions.has(pin.tier) ? pin.tier : ANY_TIER, "*");
  }
}

function asPolicy(draft: Draft): Policy {
  const text = draftText(draft, "json");
  return readPolicy(
    new PolicyDocument({ file: "draft.json", text, encoding: "utf-8", hasMark: false }),
  );
}
