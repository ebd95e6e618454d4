// The policy that asks for nothing but what a tree already has.
import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { constraintOfPin, isDependency, isMovable, type Pin, versionOfPin } from "../pins/pin.ts";
import { usersOfRoot } from "../pins/deployments.ts";
import type { Tree } from "../pins/tree.ts";
import { decidePin } from "../plan/outcome.ts";
import { type Draft, type DraftRule, policyFrom } from "../policy/draft.ts";
import { ANY_TIER, entryFor, type Rule, type Section } from "../policy/policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { patternFor } from "../policy/source_pattern.ts";
import { contains, isBelow, type Range } from "../version/range.ts";
import { compareBuilds, formatVersion, type Version } from "../version/version.ts";
import type { Layout } from "./detect_layout.ts";

/** A root with a lock file. */
export interface LockedVersions {
  readonly graph: ModuleGraph;
  /** By the provider's full address. */
  readonly versions: ReadonlyMap<string, Version>;
}

export interface Description {
  readonly draft: Draft;
  /** The pins that `update` will never move, as they have no rule or no version. */
  readonly ungoverned: readonly Pin[];
  /** The providers that only lock files name. They get no rule. */
  readonly onlyLocked: readonly string[];
}

/** A version that a tier has of a dependency, and the target that asks for it. */
interface InUse {
  readonly section: Section;
  readonly source: string;
  readonly tier: string;
  readonly text: string;
  /** Undefined if any version will do. */
  readonly version?: Version;
  /** The pin is like `< 4.0`: it stands just below `version`. */
  readonly isBelowIt?: boolean;
  /** For a constraint in a child module, which only says what the module can work with. */
  readonly childRange?: Range;
}

const ANY_VERSION = "*";

/**
 * Drafts a policy for a tree that was read with its layout. Each tier's target is the lowest
 * version that it has or, with `highest`, the highest.
 */
export function describeTree(
  tree: Tree,
  layout: Pick<Layout, "tiers" | "varFiles" | "files">,
  locks: readonly LockedVersions[] = [],
  highest = false,
): Description {
  const used = new Set([...tree.files.map(tree.tierOf), ...tree.pins.map(({ tier }) => tier)]);
  const tiers = layout.tiers.flatMap((tier) =>
    used.has(tier.name)
      ? tier
      : tier.namedBy
      ? { ...tier, emptyBecause: `named only by ${tier.namedBy}` }
      : []
  );
  const order = tiers.map(({ name }) => name).filter((name) => used.has(name));
  const pins = tree.pins.filter((pin) => isDependency(pin) && !pin.ignored);
  const pinned = pinnedVersions(pins, locks);
  const sources = new Set(pinned.map(ruleKey));
  // A provider that only lock files name gets no rule, as that rule would match no pin.
  const { locked = [], onlyLocked = [] } = Object.groupBy(
    lockedVersions(locks, order),
    (one) => sources.has(ruleKey(one)) ? "locked" : "onlyLocked",
  );
  const rules = [...Map.groupBy([...pinned, ...locked], ruleKey)].sort(([a], [b]) => a < b ? -1 : 1)
    .map(([, inUse]) => ruleFor(inUse, order, highest));
  const draft = {
    engine: tree.engine === "opentofu" ? tree.engine : undefined,
    tiers,
    varFiles: tiers.length > 0 ? layout.varFiles : [],
    files: layout.files,
    rules,
  };
  if (!highest) relaxTargetsThatChangePins(draft, pins, locks);
  const index = new RuleIndex(policyFrom(draft).rules);
  const ungoverned = pins.filter((pin) =>
    !isMovable(pin) && !pin.isUnused || isMovable(pin) && !index.assign(pin, pin.tier)
  );
  return {
    draft,
    ungoverned,
    onlyLocked: [...new Set(onlyLocked.map(({ source }) => source))].sort(),
  };
}

function ruleKey({ section, source }: Pick<DraftRule, "section" | "source">): string {
  return `${section} ${source}`;
}

/** The version of each pin. For a range, it is what a lock file, a version file or CI has chosen. */
function pinnedVersions(pins: readonly Pin[], locks: readonly LockedVersions[]): InUse[] {
  const chosen = new Map<string, Set<Version>>();
  const choose = (key: string, version: Version) =>
    remember(chosen, key, () => new Set()).add(version);
  for (const { graph, versions } of locks) {
    for (const { address, place } of graph.declaredProviders()) {
      const name = formatProviderAddress(address);
      const version = versions.get(name);
      if (!version) continue;
      const inTiers = usersOfRoot(graph).map(({ tier }) => `${place.file} ${tier}`);
      for (const where of [graph.unit?.file.path ?? place.file, place.file, ...inTiers]) {
        choose(`${withoutPublicHost(name)} ${where}`, version);
      }
    }
  }
  for (const pin of pins.filter(({ kind, value }) => kind === "core" && "tag" in value)) {
    const version = versionOfPin(pin);
    if (version) choose(`${pin.source} ${pin.tier}`, version);
  }
  // A pipeline with no tier is taken to run the tiers that have no version of their own.
  const ofCi = new Map(
    pins.filter(({ construct, tier }) => construct === "marker" && tier === null)
      .map(({ source }) => [source, chosen.get(`${source} null`)]),
  );
  return pins.flatMap((pin): InUse[] => {
    const dependency = dependencyOf(pin);
    const source = patternFor(dependency);
    if (source === "" || isUnresolved(pin)) return [];
    const section = pin.kind === "core" ? pin.source as Section : `${pin.kind}s` as const;
    const where = { section, source, tier: pin.tier ?? ANY_TIER };
    const { value } = pin;
    if ("tag" in value) {
      const { version, number } = value.tag;
      const text = version.parts.length > 1 ? number : formatVersion(version);
      return [{ ...where, version, text }];
    }
    const constraint = constraintOfPin(pin);
    if (!constraint || "rejected" in constraint) return [];
    const installed = pin.kind === "core"
      ? chosen.get(`${pin.source} ${pin.tier}`) ?? ofCi.get(pin.source)
      : pin.kind === "provider"
      ? chosen.get(`${dependency} ${pin.file} ${pin.tier}`) ??
        chosen.get(`${dependency} ${pin.user}`) ?? chosen.get(`${dependency} ${pin.file}`)
      : undefined;
    const fitting = [...installed ?? []].filter((one) => contains(constraint.range, one));
    const version = fitting.sort(compareBuilds)[0] ?? versionOfPin(pin);
    const childRange = pin.isChild && pin.kind !== "module" ? constraint.range : undefined;
    if (version) return [{ ...where, version, childRange, text: formatVersion(version) }];
    const below = constraint.range.ceiling?.version;
    const text = below ? `< ${formatVersion(below)}` : ANY_VERSION;
    return [{ ...where, childRange, version: below, isBelowIt: true, text }];
  });
}

function lockedVersions(locks: readonly LockedVersions[], order: readonly string[]): InUse[] {
  return locks.flatMap((lock) =>
    tiersOfLock(lock).flatMap((tier) =>
      [...lock.versions].map(([name, version]): InUse => ({
        section: "providers",
        source: patternFor(withoutPublicHost(name)),
        tier: order.find((one) => one === tier) ?? ANY_TIER,
        text: formatVersion(version),
        version,
      }))
    )
  );
}

/** A root with var files has one lock file for all its tiers. */
function tiersOfLock({ graph }: LockedVersions): (string | null)[] {
  return usersOfRoot(graph).map(({ tier }) => tier);
}

function ruleFor(inUse: readonly InUse[], order: readonly string[], highest: boolean): DraftRule {
  const { section, source } = inUse[0]!;
  const targets = new Map(
    [...Map.groupBy(inUse, ({ tier }) => tier)].map(([tier, all]) => {
      const known = all.filter(({ version }) => version).sort(compareInUse);
      const own = known.find(({ childRange, isBelowIt }) => !childRange && !isBelowIt)?.version;
      const versions = known.filter(({ childRange }) =>
        !(own && childRange && contains(childRange, own))
      );
      const one = highest
        ? versions.findLast(({ isBelowIt }) => !isBelowIt) ?? versions.at(-1)
        : versions[0];
      return [tier, one ?? all[0]!];
    }),
  );
  const notes = inOrderOfPromotion(targets, order, highest);
  const tiers = [ANY_TIER, ...order].filter((tier) => targets.has(tier));
  return {
    section,
    source,
    versions: new Map(tiers.map((tier) => [tier, targets.get(tier)!.text])),
    notes,
  };
}

function compareInUse(a: InUse, b: InUse): number {
  return compareBuilds(a.version!, b.version!) ||
    Number(b.isBelowIt ?? false) - Number(a.isBelowIt ?? false);
}

/** Changes the targets so that none is ahead of an earlier tier's, and says why for each. */
function inOrderOfPromotion(
  targets: Map<string, InUse>,
  order: readonly string[],
  highest: boolean,
): Map<string, string> {
  const notes = new Map<string, string>();
  const isExact = (one?: InUse): boolean => one?.version !== undefined && !one.isBelowIt;
  const nextAfter = (at: number) =>
    order.slice(at + 1).map((tier) => targets.get(tier)).find(isExact);
  let earlier: InUse | undefined;
  for (const [at, tier] of order.entries()) {
    const own = targets.get(tier);
    const given = own ?? targets.get(ANY_TIER);
    if (!given?.version) continue;
    if (!isExact(given)) {
      // A target with no floor is behind every other.
      const later = order.slice(at + 1).map((one) => targets.get(one) ?? targets.get(ANY_TIER));
      if (later.some(isExact) || earlier?.version?.prerelease) {
        targets.set(tier, { ...given, version: undefined, text: ANY_VERSION });
      }
      continue;
    }
    const next = own ? undefined : nextAfter(at);
    let target = next && compareInUse(given, next) < 0 ? next : given;
    if (earlier && compareInUse(target, earlier) > 0 && !(own && highest)) target = earlier;
    if (target !== given) {
      targets.set(tier, target);
      notes.set(
        tier,
        own ? `has ${own.text}, but ${target.tier} is behind it` : "not used here yet",
      );
    }
    earlier = target;
  }
  return notes;
}

/**
 * Sets a target to "*" if it would change a pin or fail a lock file. Even the lowest version can: it
 * may be a pre-release, a `!=` may exclude it, or a wider rule may match.
 */
function relaxTargetsThatChangePins(
  draft: Draft,
  pins: readonly Pin[],
  locks: readonly LockedVersions[],
): void {
  const policy = policyFrom(draft);
  const rules = new RuleIndex(policy.rules);
  const drafts = new Map(draft.rules.map((rule) => [ruleKey(rule), rule]));
  const relax = (rule: Rule, tier: string | null): void => {
    const { versions, notes } = drafts.get(ruleKey(rule))!;
    const key = draft.tiers.find(({ name }) => name === tier)?.name ?? ANY_TIER;
    versions.set(key, ANY_VERSION);
    notes?.set(key, "no one version leaves all its pins as they are");
  };
  for (const pin of pins.filter((one) => isMovable(one) && one.value.type !== "absent")) {
    const assignment = rules.assign(pin, pin.tier);
    if (!assignment) continue;
    const { status, why } = decidePin(pin, assignment);
    if (status === "changed" || why && why.code !== "unreadable-version") {
      relax(assignment.rule, pin.tier);
    }
  }
  for (const lock of locks) {
    for (const tier of tiersOfLock(lock)) {
      for (const [name, version] of lock.versions) {
        const rule = rules.matchingProvider(parseProviderAddress(name, lock.graph.engine)!)
          .find((one) => entryFor(one, tier));
        const range = rule && entryFor(rule, tier)?.target?.alternatives[0]?.range;
        if (range && isBelow(version, range)) relax(rule, tier);
      }
    }
  }
}
