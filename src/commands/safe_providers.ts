// What `update -safe` does about providers and core: a root that cannot take a version keeps its own.
import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import { type Engine, withoutPublicHost } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { lockPathOf } from "../config/lock_file/read_lock_file.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { homeOf } from "../config/root_graphs.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { isUnsafe } from "../impact/finding.ts";
import { providerCauses, whyNotSafe } from "../impact/providers/describe_upgrade.ts";
import type { ProviderJudge } from "../impact/providers/provider_judge.ts";
import type { ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import { pairsWith, rootsIn } from "../impact/providers/root_pairs.ts";
import { aboutPin, definitionKey, type Pin } from "../pins/pin.ts";
import { loaderWith, type Outcome } from "../plan/outcome.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { withLockTargets } from "./provider_goals.ts";

/** The lock files of `update -lock`. */
export interface LockEntries {
  readonly files: readonly FileChange[];
  /** Whether an entry that the constraints admit would be raised to its target. */
  raises(root: Folder, name: string): boolean;
  /** Stops that. False if it was not going to be raised. */
  keepEntry(folder: string, name: string): boolean;
  /** Leaves a lock file as it is. False if it was not going to change. */
  keepFile(folder: string): boolean;
}

const FIX = '"hclsemver impact" lists every cause';

export class SafeProviders {
  readonly #plan: EditPlan<Outcome>;
  readonly #workspace: Workspace;
  readonly #judge: ProviderJudge;
  readonly #locks?: LockEntries;
  readonly #keptLocks: Diagnostic[] = [];
  #made: readonly ProviderUpgrade[] = [];

  constructor(
    plan: EditPlan<Outcome>,
    workspace: Workspace,
    judge: ProviderJudge,
    locks?: LockEntries,
  ) {
    this.#plan = plan;
    this.#workspace = workspace;
    this.#judge = judge;
    this.#locks = locks;
  }

  /** Whether a provider moves, and no schema was read for it. */
  get hasUnjudgedResources(): boolean {
    return !this.#judge.judgesResources && this.#made.some(({ kind }) => kind === "provider");
  }

  /** For the lock entries that stay, and the upgrades whose plans should be read. */
  get warnings(): Diagnostic[] {
    const review = this.#made.filter(({ verdict }) => verdict === "review");
    const byRelease = Map.groupBy(review, ({ source, to }) => `${source} goes to ${to}`);
    return [
      ...this.#keptLocks,
      ...[...byRelease].map(([lead, same]): Diagnostic => ({
        severity: "warning",
        code: "upgrade-review",
        message: `${lead}, which ${providerCauses(same, "warning")}`,
        ...same[0]!.place,
        fix: "read the plan before you apply it",
      })),
    ];
  }

  /**
   * Judges the edits. True if it held any back. With `-lock`, the schemas wait for `holdBackLocked`,
   * since only the new lock files say which version each root gets.
   */
  async holdBack(): Promise<boolean> {
    const locks = this.#locks;
    const pairs = withLockTargets(
      pairsWith(rootsIn(this.#workspace.tree), this.#plan.loader),
      this.#workspace,
      (root, name) => locks?.raises(root, name) ?? false,
    );
    return this.#hold(await this.#judge.judge(pairs, locks && { withResources: false }));
  }

  /** Judges the edits together with the new lock files. True if it held any back. */
  async holdBackLocked(): Promise<boolean> {
    if (!this.#locks) return false;
    const after = loaderWith(this.#plan.loader, this.#locks.files);
    return this.#hold(await this.#judge.judge(pairsWith(rootsIn(this.#workspace.tree), after)));
  }

  #hold(upgrades: readonly ProviderUpgrade[]): boolean {
    this.#made = upgrades;
    const unsafe = upgrades.filter(isUnsafe);
    if (unsafe.length === 0) return false;
    const byFolder = Map.groupBy(this.#plan.changesByRoot(), ([root]) => homeOf(root).path || ".");
    const reasons = new Map<string, Diagnostic>();
    let hasKept = false;
    for (const upgrade of unsafe) {
      const pins = byFolder.get(upgrade.root)?.flatMap(([, changes]) =>
        changes.map(({ pin }) => pin)
      ) ?? [];
      const { blamed, isKept } = this.#blame(upgrade, pins);
      hasKept ||= isKept;
      if (isKept && blamed.length === 0) this.#keptLocks.push(keptLockFinding(upgrade));
      for (const pin of blamed) {
        const key = definitionKey(pin);
        if (!reasons.has(key)) reasons.set(key, heldBackFinding(pin, upgrade));
      }
    }
    return this.#plan.holdBack(({ pin }) => reasons.get(definitionKey(pin))) || hasKept;
  }

  /** Takes back as little as may be enough. If it is not, the next round takes more. */
  #blame(
    upgrade: ProviderUpgrade,
    pins: readonly Pin[],
  ): { blamed: readonly Pin[]; isKept: boolean } {
    const { root, address, followsModules } = upgrade;
    const folder = root === "." ? "" : root;
    const same = pins.filter((pin) => isPinOf(upgrade, pin, this.#workspace.engine));
    // A child's constraint that is widened for other roots does not move this one.
    const own = same.filter(({ isChild }) => !isChild);
    const isKept = address !== undefined &&
      this.#locks?.keepEntry(folder, formatProviderAddress(address)) === true;
    if (own.length > 0 || isKept) return { blamed: own, isKept };
    const modules = pins.filter(({ kind }) => kind === "module");
    const blamed = [followsModules ? [] : same, modules, pins].find((some) => some.length > 0);
    return { blamed: blamed ?? [], isKept: !blamed && this.#locks?.keepFile(folder) === true };
  }
}

function isPinOf({ kind, source }: ProviderUpgrade, pin: Pin, engine: Engine): boolean {
  if (pin.kind !== kind) return false;
  const address = kind === "provider" && parseProviderAddress(pin.resolvedSource, engine);
  return (address ? withoutPublicHost(formatProviderAddress(address)) : pin.resolvedSource) ===
    source;
}

function heldBackFinding(pin: Pin, upgrade: ProviderUpgrade): Diagnostic {
  const { kind, source, to } = upgrade;
  const subject = pin.kind === kind ? to : `it would bring ${source} ${to}, which`;
  return aboutPin(
    pin,
    "warning",
    codeFor(upgrade),
    `was not changed: ${subject} ${whyNotSafe(upgrade)}`,
    FIX,
  );
}

function keptLockFinding(upgrade: ProviderUpgrade): Diagnostic {
  const { root, source, from, to } = upgrade;
  return {
    severity: "warning",
    code: codeFor(upgrade),
    message: `${source} stays locked at ${from}: ${to} ${whyNotSafe(upgrade)}`,
    file: lockPathOf(root === "." ? "" : root),
    fix: FIX,
  };
}

function codeFor({ verdict }: ProviderUpgrade): Diagnostic["code"] {
  return verdict === "breaks" ? "upgrade-breaks" : "upgrade-unknown";
}
