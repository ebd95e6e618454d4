// Judges what the new version of its module does to one call.
import { Failure, type FileLine } from "../base/diagnostic.ts";
import { formatAddress } from "../config/instances/address.ts";
import type { ModuleTree } from "../config/instances/module_tree.ts";
import { NO_MOVES } from "../config/instances/moves.ts";
import type { Loader } from "../config/loader.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import { valueMismatch } from "../hcl/mismatch.ts";
import { argumentFindings } from "./argument_findings.ts";
import type { CallArguments, CallSite } from "./call_site.ts";
import { type Comparison, notCompared } from "./compare_expansions.ts";
import {
  asksMore,
  constraintFindings,
  type ConstraintSide,
  narrows,
} from "./constraint_findings.ts";
import type { ImpactFinding } from "./finding.ts";
import { interfaceChanges, type VariableChange } from "./interface_changes.ts";
import { interfaceOf, type ModuleInterface, NO_INTERFACE } from "./module_interface.ts";
import { judgeOutputs, type OutputJudgement } from "./output_findings.ts";
import { EMPTY_PLAN, mergePlans, type Plan, unknownPlan } from "./plan.ts";
import { destroyFindings, rejectionFindings } from "./plan_findings.ts";
import { providerFindings } from "./provider_findings.ts";
import type { CallInputs, SharedComparisons } from "./shared_comparisons.ts";
import { innerCallFindings, isReadable, unreadIn } from "./tree_faults.ts";

/** A version of the module as one call runs it. */
export interface CalledVersion {
  readonly tree: ModuleTree;
  readonly scope: ModuleScope;
}

/** A call, in one view of a tree, with the version that it gets there. */
export interface CallSide {
  readonly site: CallSite;
  readonly loader: Loader;
  readonly version: CalledVersion | Failure;
}

/** A call before and after. For an upgrade that is only proposed, both sides have the same `site`. */
export interface CallUpgrade {
  readonly before: CallSide;
  readonly after: CallSide;
  /** Where the new version is pinned. */
  readonly pinnedAt: FileLine;
}

export interface CallJudgement {
  readonly findings: ImpactFinding[];
  readonly unread: string[];
  readonly plan: Plan;
  /** The new version admits fewer provider or core versions, so another module may conflict. */
  readonly isNarrower: boolean;
}

/** A side whose module can be read. */
interface ReadSide extends CalledVersion {
  readonly site: CallSite;
  readonly arguments: CallArguments;
  /** Undefined if the call has too many instances. */
  readonly inputs?: CallInputs;
}

type Comparisons = Pick<SharedComparisons, "compare">;

const REJECTED = "Terraform rejects the call, so its plan depends on how that is repaired";
const TOO_MANY = "the call has more than the limit of 10,000 instances";

export function judgeCall(upgrade: CallUpgrade, comparisons: Comparisons): CallJudgement {
  const { before, after, pinnedAt } = upgrade;
  const unread = [after, before].flatMap(({ version }, at) =>
    version instanceof Failure ? version.message : unreadIn(version.tree, at === 0)
  );
  const next = readSide(after);
  if (!next) return { findings: [], unread, plan: unknownPlan(unread), isNarrower: false };
  // If the old version cannot be read, everything that does not fit the new one is reported.
  const old = readSide(before, next);
  const { site } = next;
  const compared = next.inputs && old?.inputs
    ? comparisons.compare(old.inputs, next.inputs, site.moves(old.site.address))
    : notCompared(old ? [TOO_MANY] : []);
  const comparison = site.hasNoState ? { ...compared, plan: EMPTY_PLAN, destroyed: [] } : compared;
  const declared = interfaceChanges(interfaceIn(old), interfaceIn(next));
  const outputs = judgeOutputs(before.site, site, declared.outputs, comparison.outputs);
  // The root's constraints are read only if something has changed on one side or the other.
  const hasSameConstraints = old && before.loader === after.loader &&
    !asksMore(old.tree, next.tree);
  const oldNeeds = old && !hasSameConstraints ? constraintSide(before, old.tree) : undefined;
  const newNeeds = hasSameConstraints ? undefined : constraintSide(after, next.tree);
  const passed = judgeArguments(old, next, declared.variables);
  const findings = [
    ...passed.findings.filter(({ code, subject }) =>
      code !== "default-changed" ||
      defaultChangesPlan(subject, [old, next], comparison, outputs, comparisons)
    ),
    ...outputs.findings,
    ...newNeeds ? constraintFindings(oldNeeds, newNeeds, pinnedAt) : [],
    ...providerFindings(old, next),
    ...innerCallFindings(old?.tree, next.tree, pinnedAt),
    ...rejectionFindings(comparison, next.arguments, pinnedAt),
    ...comparison.destroyed.flatMap((block) => destroyFindings(block, site, pinnedAt)),
  ];

  const isNarrower = oldNeeds !== undefined && newNeeds !== undefined &&
    narrows(oldNeeds.tree, newNeeds);
  unread.push(...passed.unread, ...outputs.unread, ...comparison.unread);
  // Terraform makes no plan at all for a call that it rejects.
  const doubts = findings.some(({ severity }) => severity === "error") ? [REJECTED] : [];
  for (
    const { reason, mayChangeCall } of [...new Set([before.site, site])].flatMap((one) =>
      one.unread()
    )
  ) {
    if (mayChangeCall || isNarrower || outputs.losesOutputs) unread.push(reason);
    // A file that cannot be read may read any output.
    else if (comparison.outputs.size > 0) doubts.push(reason);
  }
  const plans = [
    comparison.plan,
    ...outputs.changes.map(({ plan }) => plan),
    unknownPlan([...unread, ...doubts]),
  ];
  return { findings, unread, plan: mergePlans(plans), isNarrower };
}

/** The conflicts that the upgrade brings between the module and another remote module of its root. */
export function siblingFindings(
  { before, after, pinnedAt }: CallUpgrade,
  sibling: { readonly before?: ModuleTree; readonly after: ModuleTree },
): ImpactFinding[] {
  if (before.version instanceof Failure || after.version instanceof Failure) return [];
  return constraintFindings(
    { ...constraintSide(before, before.version.tree), sibling: sibling.before },
    { ...constraintSide(after, after.version.tree), sibling: sibling.after },
    pinnedAt,
  );
}

/** Reads a side's arguments. A `module` block gives both sides the same, so `other` may have them. */
function readSide({ site, version }: CallSide, other?: ReadSide): ReadSide | undefined {
  if (version instanceof Failure || !isReadable(version.tree.module)) return undefined;
  const { tree, scope } = version;
  if (other?.site === site && site.address.length > 0) {
    return { ...other, tree, scope, inputs: other.inputs && { ...other.inputs, tree } };
  }
  const given = site.arguments(scope);
  const { address: call } = site;
  const instances = site.instances
    ? site.instances()
    : [{ address: call, conditions: [], arguments: given }];
  const providers = new Map(
    [...site.providers()?.passed() ?? []].map(([name, { from }]) => [name, from]),
  );
  const { workspace } = scope.run.variant;
  return {
    site,
    tree,
    scope,
    arguments: given,
    inputs: instances && { tree, call, instances, providers, workspace },
  };
}

function judgeArguments(
  old: ReadSide | undefined,
  next: ReadSide,
  differing: readonly VariableChange[],
): { findings: ImpactFinding[]; unread: string[] } {
  const { site: { place, rejectsUnknownArguments }, arguments: plain } = next;
  if (plain.areFromState) return { findings: [], unread: [] };
  // Where the call itself has changed, any of its arguments may be at fault.
  const passed = old?.site === next.site
    ? []
    : [...plain.given.keys(), ...old?.arguments.given.keys() ?? []];
  const others = new Set(passed).difference(new Set(differing.map(({ name }) => name)));
  const changes = differing.concat([...others].map((name) => (
    {
      name,
      before: interfaceIn(old).variables.get(name),
      after: interfaceIn(next).variables.get(name),
    }
  )));
  const oldInstances = new Map(
    old?.inputs?.instances.map((one) => [formatAddress(one.address), one.arguments]),
  );
  const instances = next.inputs?.instances.length
    ? next.inputs.instances
    : [{ address: [], arguments: plain }];
  const findings = instances.flatMap(({ address, arguments: after }) => {
    const before = old && (oldInstances.get(formatAddress(address)) ?? old.arguments);
    return changes.flatMap((change) =>
      argumentFindings(change, { place, rejectsUnknownArguments, before, after })
    );
  });
  const matters = changes.some(({ before, after }) => before || after?.default === undefined);
  return {
    findings,
    unread: plain.unknown && matters ? [`the inputs are not known: ${plain.unknown}`] : [],
  };
}

/** Whether a changed default has a part in what the upgrade changes. */
function defaultChangesPlan(
  name: string,
  [old, next]: readonly [ReadSide | undefined, ReadSide],
  comparison: Comparison,
  outputs: OutputJudgement,
  comparisons: Comparisons,
): boolean {
  if (comparison.unread.length > 0) return true;
  const involves = ({ variablesInvolved }: Pick<Comparison, "variablesInvolved">) =>
    variablesInvolved.has(name);
  if (!involves(comparison) && !outputs.changes.some(involves)) return false;
  // The change may have another cause. So compare the new version with itself, given the old default.
  const [before, after] = [old, next].map((side) => interfaceIn(side).variables.get(name));
  const value = before?.default;
  const canBeTried = value !== undefined && after && before?.signature === after.signature &&
    (value !== null || after.isNullable) && !valueMismatch(value, after.type) &&
    !next.arguments.given.has(name) && next.inputs;
  if (!canBeTried) return true;
  const tried = comparisons.compare(
    { ...next.inputs, assumed: { name, value } },
    next.inputs,
    NO_MOVES,
  );
  return involves(tried) || [...tried.outputs.values()].some(involves);
}

function interfaceIn(side: ReadSide | undefined): ModuleInterface {
  return side ? interfaceOf(side.tree.module) : NO_INTERFACE;
}

function constraintSide({ site, loader }: CallSide, tree: ModuleTree): ConstraintSide {
  return { tree, root: site.requirements(loader) };
}
