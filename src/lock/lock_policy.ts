// What a policy asks of the entries of lock files.
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { type Engine, withoutPublicHost } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import {
  formatProviderAddress,
  parseProviderAddress,
  type ProviderAddress,
} from "../config/provider_address.ts";
import { graphOf } from "../config/root_graphs.ts";
import { pinsThatCount, usersOfRoot } from "../pins/deployments.ts";
import type { Tree } from "../pins/tree.ts";
import { entryFor, type Policy, type Rule } from "../policy/policy.ts";
import { type Denial, denialOf } from "../policy/release_limits.ts";
import { denialsIn, type RuleIndex } from "../policy/rule_index.ts";
import type { Constraint } from "../version/constraint.ts";
import { compareFloors } from "../version/range.ts";
import { chooseAlternative } from "../version/target.ts";
import type { Version } from "../version/version.ts";

/** The target that one entry is held to. */
export interface LockTarget {
  readonly tier: string | null;
  /** The target or, if it has alternatives with `||`, the one that applies. */
  readonly wanted: Constraint;
  readonly text: string;
}

export interface LockPolicyContext {
  readonly tree: Tree;
  readonly policy: Policy;
  readonly rules: RuleIndex;
  readonly engine: Engine;
}

export class LockPolicy {
  readonly policy: Policy;
  readonly #context: LockPolicyContext;
  readonly #tiers = new Map<string, (string | null)[]>();
  #ignored?: Set<string>;

  constructor(context: LockPolicyContext) {
    this.#context = context;
    this.policy = context.policy;
  }

  /** A root's tiers, in the order of promotion. Its var files or its own files may give it several. */
  tiersOf(root: Folder): (string | null)[] {
    return remember(this.#tiers, root.path, () => {
      const graph = graphOf(root, this.#context.engine);
      const all = usersOfRoot(graph);
      // With `-as`, another tier's root keeps its tier: it may be the tier before.
      const own = pinsThatCount(all, root.loader.settings);
      const found = new Set((own.length > 0 ? own : all).map(({ tier }) => tier));
      return [...this.policy.tiers.map(({ name }) => name), null].filter((one) => found.has(one));
    });
  }

  rulesFor(address: ProviderAddress): readonly Rule[] {
    return this.#context.rules.matchingProvider(address);
  }

  /** The target of each of a root's tiers. It is undefined for one that asks for nothing. */
  targetsFor(root: Folder, address: ProviderAddress, locked?: Version): (LockTarget | undefined)[] {
    const rules = this.rulesFor(address);
    if (rules.length === 0 || this.#isIgnored(root, address)) return [];
    return this.tiersOf(root).map((tier) => {
      const target = rules.map((rule) => entryFor(rule, tier)).find(Boolean)?.target;
      if (!target || target.takesAny) return undefined;
      const wanted = chooseAlternative(target, locked && { version: locked, inclusive: true });
      return { tier, wanted, text: target.text };
    });
  }

  /** One lock file serves all the tiers of its root, so it is held to the lowest of their targets. */
  targetFor(root: Folder, address: ProviderAddress, locked?: Version): LockTarget | undefined {
    const targets = this.targetsFor(root, address, locked);
    if (!targets.every((one) => one !== undefined)) return undefined;
    return targets.toSorted((a, b) => compareFloors(a.wanted.range.floor, b.wanted.range.floor))[0];
  }

  denialOf(address: ProviderAddress, version: Version): Denial | undefined {
    return denialOf(denialsIn(this.rulesFor(address)), version);
  }

  /** Takes out the platforms that `lock.except` excuses a provider from. */
  platformsFor(address: ProviderAddress, platforms: readonly string[]): readonly string[] {
    const excused = [...this.policy.lockExcept]
      .flatMap(([source, some]) => this.#names(source, address) ? some : []);
    return platforms.filter((platform) => !excused.includes(platform));
  }

  /** `# hclsemver:ignore` on a root's own pin takes its lock entry out of the policy too. */
  #isIgnored(root: Folder, address: ProviderAddress): boolean {
    const { tree, engine } = this.#context;
    const keyOf = (folder: string, one: ProviderAddress | undefined) =>
      `${folder} ${one && withoutPublicHost(formatProviderAddress(one))}`;
    this.#ignored ??= new Set(
      tree.pins.filter(({ ignored, kind }) => ignored && kind === "provider")
        // A mark in a child module is on that module's constraint, and not on its callers.
        .filter(({ isChild }) => !isChild)
        .map((pin) => keyOf(folderOf(pin.user), parseProviderAddress(pin.resolvedSource, engine))),
    );
    return this.#ignored.has(keyOf(root.path, address));
  }

  #names(source: string, address: ProviderAddress): boolean {
    const [named, own] = [parseProviderAddress(source, this.#context.engine)!, address]
      .map((one) => withoutPublicHost(formatProviderAddress(one)));
    return named === own;
  }
}
