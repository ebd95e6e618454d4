import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import { bumpRule } from "../plan/bump.ts";
import { ANY_TIER } from "../policy/policy.ts";
import { findReleases } from "../sources/find_releases.ts";
import { Sources } from "../sources/sources.ts";
import type { Level } from "../version/release_list.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { openWorkspace, selectedPins, tierNamed } from "../workspace/workspace.ts";
import type { LookUpOptions } from "./outdated.ts";
import { saveTargets, type TargetOptions, type TargetsResult } from "./set_targets.ts";
import { SourceFilter } from "./source_filter.ts";

export interface BumpOptions extends TargetOptions, LookUpOptions {
  /** The largest step. The default is major. */
  readonly level?: Level;
}

/** Raises a tier's targets to the newest releases. */
export async function bump(tierName: string, options: BumpOptions): Promise<TargetsResult> {
  const policyFile = await requiredPolicyFile(options);
  const { policy } = policyFile;
  const tier = tierName === ANY_TIER ? ANY_TIER : tierNamed(policy, tierName);
  const workspace = openWorkspace(options, policy);
  const movable = selectedPins(workspace).filter((pin) => isMovable(pin) && !pin.ignored);
  const byRule = Map.groupBy(movable, (pin) => workspace.rules.assign(pin, tier)?.rule);
  const rules = new SourceFilter(options).rulesOf(policy, byRule);
  const pinsOf = new Map(rules.map((rule) => [rule, preferring(tier, byRule.get(rule) ?? [])]));

  using sources = new Sources({ ...options, machine: thisMachine(), engine: workspace.engine });
  const found = await findReleases([...pinsOf.values()].flat(), sources, options.progress);
  const limits = { tier, level: options.level ?? "major", withPrereleases: options.pre };
  const moves = [...pinsOf].flatMap(([rule, pins]) => {
    const governed = [...Map.groupBy(pins, (pin) => found.releases.get(pin))]
      .map(([releases, [pin]]) => ({ name: dependencyOf(pin!), releases }));
    return bumpRule(rule, governed, limits) ?? [];
  });
  const diagnostics = [...workspace.diagnostics, ...found.diagnostics];
  return await saveTargets(options, policyFile, { tier, moves, diagnostics });
}

/** The tier's own pins show what a rule means there. If it has none yet, the others' do. */
function preferring(tier: string, pins: readonly Pin[]): readonly Pin[] {
  const own = pins.filter((pin) => pin.tier === tier);
  return own.length > 0 ? own : pins;
}
