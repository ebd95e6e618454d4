import {
  type Diagnostic,
  diagnosticFrom,
  Failure,
  type FileLine,
  formatPlace,
  UsageFailure,
} from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { pinFindings, unpinnedFinding } from "../checks/pin_findings.ts";
import { describeTree, type LockedVersions } from "../discover/describe_tree.ts";
import { type UnpinnedTool, WORKFLOW } from "../discover/detect_ci_files.ts";
import { detectEngine } from "../discover/detect_engine.ts";
import { allFilesOf, detectLayout } from "../discover/detect_layout.ts";
import type { PlainTwin } from "../discover/plain_twins.ts";
import { lockedRoots } from "../lock/locked_roots.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, type Pin } from "../pins/pin.ts";
import { type Draft, draftText, policyFrom } from "../policy/draft.ts";
import { NO_POLICY } from "../policy/policy.ts";
import {
  DEFAULT_POLICIES,
  policyPath,
  readPolicyBytes,
  savePolicy,
} from "../workspace/policy_file.ts";
import { openWorkspace, type Workspace, type WorkspaceOptions } from "../workspace/workspace.ts";
import { nextCommand } from "./next_command.ts";
import { type Reach, reachOfTiers } from "./tier_reach.ts";

export interface InitOptions extends WorkspaceOptions {
  /** Replace an existing policy. */
  readonly force: boolean;
  /** Take the highest version that each tier has, and not the lowest. */
  readonly highest: boolean;
  readonly dryRun: boolean;
}

export interface InitResult {
  readonly file: string;
  readonly draft: Draft;
  readonly text: string;
  readonly change: FileChange;
  readonly folder: string;
  readonly fileCount: number;
  /** The folders that are taken for the last tier, though their names do not say so. */
  readonly twins: readonly PlainTwin[];
  readonly onlyLocked: readonly string[];
  /** The files in which CI chooses a version. */
  readonly ciFiles: readonly string[];
  readonly hasWorkflows: boolean;
  /** It plans an update for each tier, so it is worked out only for a report that shows it. */
  reach(): Reach;
  readonly nextCommand: string;
  readonly diagnostics: readonly Diagnostic[];
}

/** Writes a policy that describes the tree as it is. */
export async function init(options: InitOptions): Promise<InitResult> {
  const file = policyPath(options) ?? DEFAULT_POLICIES[0];
  if (exists(file) && !options.force && !options.dryRun) {
    const fix = "add -force to replace it";
    throw new UsageFailure("policy-exists", "a policy is already there", { file, fix });
  }
  const before = exists(file) ? readPolicyBytes(file) : null;
  const first = openWorkspace(options, { ...NO_POLICY, file }, { keepsFiles: true });
  const paths = allFilesOf(first.tree);
  const engine = options.engine ?? detectEngine(first.tree, paths);
  const plain = engine === first.engine
    ? first
    : openWorkspace(options, { ...NO_POLICY, file, engine }, { keepsFiles: true });
  const layout = detectLayout(plain.tree, paths, plain.enclosing);
  // Tiers and var files decide who uses each pin, and what its expressions come to.
  const workspace = layout.tiers.length + layout.ci.paths.length === 0
    ? plain
    : openWorkspace(options, policyFrom({ ...layout, engine, rules: [] }, file));
  const { tree, folder, diagnostics } = workspace;
  const locks = readLocks(workspace);
  const { draft, ungoverned, onlyLocked } = describeTree(
    tree,
    layout,
    locks.versions,
    options.highest,
  );
  const text = draftText(draft, file.endsWith(".json") ? "json" : "yaml");
  const after = new TextEncoder().encode(text);
  const { change, warnings } = await savePolicy({ path: file, before, after }, options.dryRun);
  return {
    file,
    draft,
    text,
    change,
    folder,
    fileCount: tree.files.length,
    twins: layout.twins,
    onlyLocked,
    ciFiles: layout.ci.paths,
    hasWorkflows: layout.ci.paths.some((path) => WORKFLOW.test(path)),
    reach: () => reachOfTiers(workspace, draft),
    nextCommand: nextCommand(options.highest ? "update -dry-run" : "list", options),
    diagnostics: [
      ...diagnostics,
      ...layout.warnings,
      ...locks.warnings,
      ...draft.tiers.length > 0 ? layout.unplaced.map(unplacedWarning) : [],
      ...ungovernedWarnings(ungoverned),
      ...unpinnedWarnings(layout.ci.unpinned),
      ...warnings,
    ],
  };
}

/** The versions in the lock files, and a warning for each lock file that cannot be read. */
function readLocks(
  { tree, engine }: Workspace,
): { versions: LockedVersions[]; warnings: Diagnostic[] } {
  const roots = lockedRoots(tree, tree.lockedFolders, engine);
  return {
    versions: roots.flatMap((root) =>
      root instanceof Failure ? [] : {
        graph: root.graph,
        versions: new Map([...root.lock.entries].map(([name, { version }]) => [name, version])),
      }
    ),
    warnings: roots.filter((root) => root instanceof Failure).map((failure) => ({
      ...diagnosticFrom(failure),
      severity: "warning",
      message: `the targets were chosen without this lock file: ${failure.message}`,
    })),
  };
}

function unplacedWarning(file: string): Diagnostic {
  return {
    severity: "warning",
    code: "no-tier",
    message: 'it lies beside a tier but has none, so it gets the targets of "*"',
    file,
    fix: 'if it is an environment, give it a tier or a glob under "tiers"',
  };
}

/** One warning for each dependency and cause, at its first pin. */
function ungovernedWarnings(pins: readonly Pin[]): Diagnostic[] {
  const groups = Map.groupBy(
    pins,
    (pin) => `${pin.value.type} ${isUnresolved(pin) ? pin.source : dependencyOf(pin)}`,
  );
  return [...groups.values()].flatMap((same) => {
    const pin = same[0]!;
    const predicate = "has a source that is not fully known";
    const fix = "write the source as plain text, or add a rule for the part that is plain";
    // A constraint that cannot be read has a finding of its own.
    const cause = unpinnedFinding(pin) ?? pinFindings(pin)[0] ??
      aboutPin(pin, "warning", "no-rule", predicate, fix);
    return noRuleWarning(cause, same);
  });
}

/** One warning for each tool and text, at its first place. */
function unpinnedWarnings(places: readonly UnpinnedTool[]): Diagnostic[] {
  return [...Map.groupBy(places, ({ tool, text }) => `${tool} ${text}`).values()].map((same) => {
    const { file, line, tool, text } = same[0]!;
    const message = `the version of ${tool} is "${text}", which is not one plain version`;
    const fix = "unless it comes from a version file or another pin, write a version such as 1.2.3";
    return noRuleWarning({ file, line, message, fix }, same);
  });
}

function noRuleWarning(
  cause: Omit<Diagnostic, "severity" | "code">,
  places: readonly FileLine[],
): Diagnostic {
  const others = new Set(places.map(formatPlace)).size - 1;
  const message = `no rule can move this pin${
    others > 0 ? `, or ${others} more like it` : ""
  }: ${cause.message}`;
  return { ...cause, severity: "warning", code: "no-rule", message };
}
