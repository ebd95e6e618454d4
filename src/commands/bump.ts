import { bumpRule } from "../plan/bump.ts";
import type { PlacedPin } from "../plan/inventory.ts";
import { ANY_TIER } from "../policy/policy.ts";
import type { Report } from "../report/report.ts";
import { dependencyOf } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import type { Invocation } from "../cli/invocation.ts";
import { lookUp } from "../cli/look_up.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { retarget } from "./retarget.ts";
import { SourceFilter } from "./source_filter.ts";
import { openWorkspace, selectedPins, tierNamed } from "../workspace/workspace.ts";

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands: [name] } = invocation;
  const policyFile = await requiredPolicyFile(flags);
  const { policy } = policyFile;
  const tier = name === ANY_TIER ? ANY_TIER : tierNamed(policy, name!);
  const workspace = openWorkspace(flags, policy);
  const movable = selectedPins(workspace).filter(({ pin }) => "write" in pin.slot && !pin.ignored);
  const byRule = Map.groupBy(movable, ({ pin }) => workspace.rules.assign(pin, tier)?.rule);
  const rules = new SourceFilter(flags).rulesOf(policy, byRule);
  const pinsOf = new Map(rules.map((rule) => [rule, preferring(tier, byRule.get(rule) ?? [])]));

  const found = await lookUp(invocation, workspace.engine, [...pinsOf.values()].flat());
  const options = { tier, level: flags.level ?? "major", withPrereleases: flags.pre };
  const moves = [...pinsOf].flatMap(([rule, pins]) => {
    const governed = [...Map.groupBy(pins, (pin) => found.releases.get(pin))]
      .map(([releases, [pin]]) => ({ name: dependencyOf(pin!), releases }));
    return bumpRule(rule, governed, options) ?? [];
  });
  return await retarget(flags, policyFile, {
    tier,
    moves,
    diagnostics: [...workspace.diagnostics, ...found.diagnostics],
  });
}

/** The tier's own pins say what a rule means there. If it has none yet, the others' do. */
function preferring(tier: string, pins: readonly PlacedPin[]): Pin[] {
  const own = pins.filter((placed) => placed.tier === tier);
  return (own.length > 0 ? own : pins).map(({ pin }) => pin);
}
