// What `update -safe` does about providers and core: a root that cannot take a version keeps its own.
import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import { type Engine, withoutPublicHost } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { lockPathOf } from "../config/lock_file/read_lock_file.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { homeOf } from "../config/root_graphs.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { describeCauses } from "../impact/finding.ts";
import { providerObjection, whyNotSafe } from "../impact/providers/describe_upgrade.ts";
import type { ProviderJudge } from "../impact/providers/provider_judge.ts";
import type { ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import { pairsWith, rootsIn } from "../impact/providers/root_pairs.ts";
import { aboutPin, definitionKey, type Pin } from "../pins/pin.ts";
import { loaderWith, type Outcome } from "../plan/outcome.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { withLockTargets } from "./provider_goals.ts";
import { hasProviderWork } from "./provider_judge.ts";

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

type Refused = ProviderUpgrade & Pick<Diagnostic, "code">;

const FIX = '"hclsemver impact" lists every cause';

export class SafeProviders {
  readonly #plan: EditPlan<Outcome>;
  readonly #workspace: Workspace;
  readonly #judge: ProviderJudge;
  readonly #locks?: LockEntries;
  readonly #wantsEmptyPlan: boolean;
  readonly #keptLocks: Diagnostic[] = [];
  #made: readonly ProviderUpgrade[] = [];

  constructor(
    plan: EditPlan<Outcome>,
    workspace: Workspace,
    judge: ProviderJudge,
    { locks, emptyPlan }: { locks?: LockEntries; emptyPlan: boolean },
  ) {
    this.#wantsEmptyPlan = emptyPlan;
    this.#plan = plan;
    this.#workspace = workspace;
    this.#judge = judge;
    this.#locks = locks;
  }

  /** Whether a provider moves, and no schema was read for it. */
  get hasUnjudgedResources(): boolean {
    return !this.#judge.judgesResources && this.#made.some(({ kind }) => kind === "provider");
  }

  /** Warnings for the lock entries that stay, and the upgrades whose plans should be read. */
  get warnings(): Diagnostic[] {
    const review = this.#made.filter(({ verdict }) => verdict === "review");
    const byRelease = Map.groupBy(review, ({ source, to }) => `${source} goes to ${to}`);
    return [
      ...this.#keptLocks,
      ...[...byRelease].map(([lead, same]): Diagnostic => ({
        severity: "warning",
        code: "upgrade-review",
        message: `${lead}, which ${describeCauses(same.flatMap(({ findings }) => findings))}`,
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
    if (!hasProviderWork(this.#workspace, this.#judge)) return false;
    const pairs = withLockTargets(
      pairsWith(rootsIn(this.#workspace.tree), this.#plan.loader),
      this.#workspace,
      (root, name) => locks?.raises(root, name) ?? false,
    );
    return this.#hold(await this.#judge.judge(pairs, locks && { withResources: false }));
  }

  /** Judges the edits together with the new lock files. True if it held any back. */
  async holdBackLocked(): Promise<boolean> {
    if (!this.#locks || !this.#judge.judgesResources) return false;
    const after = loaderWith(this.#plan.loader, this.#locks.files);
    return this.#hold(await this.#judge.judge(pairsWith(rootsIn(this.#workspace.tree), after)));
  }

  #hold(upgrades: readonly ProviderUpgrade[]): boolean {
    this.#made = upgrades;
    const unsafe = upgrades.flatMap((upgrade) => {
      const code = providerObjection(upgrade, this.#workspace.policy) ??
        (this.#wantsEmptyPlan ? "plan-not-empty" as const : undefined);
      // A conflict has the same code as one that shows without the remote modules.
      const isConflict = upgrade.findings.some((one) => one.code === "constraint-conflict");
      return code ? { ...upgrade, code: isConflict ? "constraint-conflict" as const : code } : [];
    });
    if (unsafe.length === 0) return false;
    const byFolder = Map.groupBy(this.#plan.changesByRoot(), ([root]) => homeOf(root).path || ".");
    const reasons = new Map<string, Diagnostic>();
    let hasKept = false;
    for (const upgrade of unsafe) {
      const changes = byFolder.get(upgrade.root)?.flatMap(([, some]) => some) ?? [];
      const { held, isKept } = this.#changesToHoldBack(upgrade, changes);
      hasKept ||= isKept;
      if (isKept) this.#keptLocks.push(keptLockFinding(upgrade));
      for (const change of held) {
        const key = definitionKey(change.pin);
        if (!reasons.has(key)) reasons.set(key, heldBackFinding(change, upgrade));
      }
    }
    return this.#plan.holdBack(({ pin }) => reasons.get(definitionKey(pin))) || hasKept;
  }

  /** The fewest changes that may make an upgrade unsafe. The next round holds more, if needed. */
  #changesToHoldBack(
    upgrade: ProviderUpgrade,
    changes: readonly Outcome[],
  ): { held: readonly Outcome[]; isKept: boolean } {
    const { root, address, followsModules } = upgrade;
    const folder = root === "." ? "" : root;
    const same = changes.filter(({ pin }) => isPinOf(upgrade, pin, this.#workspace.engine));
    // A child's constraint that is widened for other roots does not move this one.
    const own = same.filter(({ pin }) => !pin.isChild);
    if (own.length > 0) return { held: own, isKept: false };
    if (address && this.#locks?.keepEntry(folder, formatProviderAddress(address))) {
      return { held: [], isKept: true };
    }
    const modules = changes.filter(({ pin }) => pin.kind === "module");
    const held = [followsModules ? [] : same, modules, changes].find((some) => some.length > 0);
    return { held: held ?? [], isKept: !held && this.#locks?.keepFile(folder) === true };
  }
}

function isPinOf({ kind, source }: ProviderUpgrade, pin: Pin, engine: Engine): boolean {
  if (pin.kind !== kind) return false;
  const address = kind === "provider" && parseProviderAddress(pin.resolvedSource, engine);
  return (address ? withoutPublicHost(formatProviderAddress(address)) : pin.resolvedSource) ===
    source;
}

function whyRefused(upgrade: Refused): string {
  return upgrade.code === "plan-not-empty" ? "may change any plan" : whyNotSafe(upgrade);
}

function heldBackFinding({ pin, to: newPin }: Outcome, upgrade: Refused): Diagnostic {
  const { code, source, to } = upgrade;
  const subject = pin.kind !== upgrade.kind
    ? `it would bring ${source} ${to}, which`
    : code === "constraint-conflict"
    ? `"${newPin}"`
    : to;
  return aboutPin(
    pin,
    "warning",
    upgrade.code,
    `was not changed: ${subject} ${whyRefused(upgrade)}`,
    FIX,
  );
}

function keptLockFinding(upgrade: Refused): Diagnostic {
  const { root, source, from, to } = upgrade;
  return {
    severity: "warning",
    code: upgrade.code,
    message: `${source} stays locked at ${from}: ${to} ${whyRefused(upgrade)}`,
    file: lockPathOf(root === "." ? "" : root),
    fix: FIX,
  };
}
