// Holds one call against the old and the new version of its module.
import { Failure, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Loader } from "../config/loader.ts";
import type { Module } from "../config/module.ts";
import type { DeclaredConstraint } from "../config/module_instance.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import { modulesIn, type ModuleTree } from "../sources/declared/module_tree.ts";
import { type LostAddress, lostAddresses, mayExist, NO_MOVES } from "./addresses.ts";
import {
  argumentFindings,
  deprecationNote,
  type VariableChange,
  variableChanges,
} from "./argument_findings.ts";
import type { CallArguments, CallSite } from "./call_site.ts";
import {
  asksMore,
  constraintFindings,
  type ConstraintSide,
  narrows,
  treeConstraints,
} from "./constraint_findings.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { interfaceOf, type ModuleInterface } from "./module_interface.ts";
import { successorsOf } from "./successors.ts";

/** A version of the module as one call runs it. */
export interface CalledVersion {
  readonly tree: ModuleTree;
  readonly scope: ModuleScope;
}

export interface CallUpgrade {
  readonly site: CallSite;
  /** Where the version is pinned. */
  readonly pinnedAt: FileLine;
  readonly before: CalledVersion | Failure;
  readonly after: CalledVersion | Failure;
  /** The tree as it is, and with its providers and core as `update` leaves them. */
  readonly loaders: readonly [Loader, Loader];
}

export interface CallJudgement {
  readonly findings: ImpactFinding[];
  readonly unread: string[];
  /** The new version admits fewer provider or core versions, so it could clash with another module. */
  readonly isNarrower: boolean;
}

/** What differs between two versions. Thousands of calls share one. */
interface Difference {
  readonly variables: readonly VariableChange[];
  readonly lostOutputs: ReadonlySet<string>;
  readonly deprecatedOutputs: ReadonlySet<string>;
  readonly outputSuccessors: ReadonlyMap<string, string>;
}

const NOTHING: ModuleInterface = { variables: new Map(), outputs: new Map(), aliases: new Set() };
const differences = new WeakMap<ModuleInterface, WeakMap<ModuleInterface, Difference>>();
const losses = new WeakMap<ModuleTree, WeakMap<ModuleTree, LostAddress[]>>();
const faults = {
  old: new WeakMap<ModuleTree, string[]>(),
  new: new WeakMap<ModuleTree, string[]>(),
};

export function judgeCall(upgrade: CallUpgrade): CallJudgement {
  const { site, before, after } = upgrade;
  const unread = [
    ...after instanceof Failure ? [after.message] : faultsIn(after.tree, true),
    ...before instanceof Failure ? [before.message] : faultsIn(before.tree, false),
  ];
  if (after instanceof Failure || !isReadable(after.tree.module)) {
    return { findings: [], unread, isNarrower: false };
  }
  // Without the old version, all that does not fit the new one counts.
  const old = before instanceof Failure || !isReadable(before.tree.module) ? undefined : before;
  const difference = differenceOf(old?.tree, after.tree);
  const given: CallArguments = old && difference.variables.length === 0
    ? { given: new Map() }
    : site.arguments(after.tree.folder);
  const context = {
    place: site.place,
    isStrict: site.isStrict,
    before: old && !site.isStrict ? site.arguments(old.tree.folder) : given,
    after: given,
  };
  const { variables } = interfaceOf(after.tree.module);
  const strays = old || !site.isStrict
    ? []
    : [...given.given.keys()].filter((name) => !variables.has(name));
  // The root's constraints are read only if something has changed on one side or the other.
  const isSettled = old && upgrade.loaders[0] === upgrade.loaders[1] &&
    !asksMore(old.tree, after.tree);
  const [oldSide, newSide] = isSettled ? [] : sidesOf(upgrade, old, after);
  const findings = [
    ...[...difference.variables, ...strays.map((name) => ({ name }))]
      .flatMap((change) => argumentFindings(change, context)),
    ...outputFindings(site, difference, after.tree.module),
    ...newSide ? constraintFindings(oldSide, newSide, upgrade.pinnedAt, isCallers(after.tree)) : [],
    ...providerFindings(site, old?.tree, after.tree),
    ...old ? addressFindings(upgrade, old, after.tree) : [],
  ];

  const isNarrower = oldSide !== undefined && narrows(oldSide.own, newSide!);
  const { lostOutputs } = difference;
  const matters = ({ before, after }: VariableChange) => before || after!.default === undefined;
  if (given.unknown && difference.variables.some(matters)) unread.push(given.unknown);
  if (lostOutputs.size > 0) unread.push(...site.doubtsAbout?.(lostOutputs) ?? []);
  for (const { reason, isDecisive } of site.unread()) {
    if (isDecisive || isNarrower || lostOutputs.size > 0) unread.push(reason);
  }
  return { findings, unread, isNarrower };
}

/** The conflicts that the upgrade brings between the module and another remote module of its root. */
export function siblingFindings(
  upgrade: CallUpgrade,
  sibling: { readonly before?: ModuleTree; readonly after: ModuleTree },
): ImpactFinding[] {
  const [before, after] = sidesOf(
    upgrade,
    upgrade.before as CalledVersion,
    upgrade.after as CalledVersion,
  );
  return constraintFindings(
    { ...before!, sibling: sibling.before && treeConstraints(sibling.before) },
    { ...after, sibling: treeConstraints(sibling.after) },
    upgrade.pinnedAt,
  );
}

function sidesOf(
  { site, loaders }: CallUpgrade,
  before: CalledVersion | undefined,
  after: CalledVersion,
): [ConstraintSide | undefined, ConstraintSide] {
  return [
    before && { own: treeConstraints(before.tree), root: site.constraints(loaders[0]) },
    { own: treeConstraints(after.tree), root: site.constraints(loaders[1]) },
  ];
}

/** A unit's own and generated files are part of its module, but are not from a package. */
function isCallers({ folder }: ModuleTree): (declared: DeclaredConstraint) => boolean {
  return ({ place }) => folder.package !== undefined && !place.file.includes("//");
}

function isReadable(module: Module): boolean {
  interfaceOf(module);
  return module.isIntact && module.files.length > 0;
}

/** Why a tree is not wholly known. Only in the new version does it matter what Terraform would reject. */
function faultsIn(top: ModuleTree, isNew: boolean): string[] {
  const find = () =>
    modulesIn(top).flatMap(({ folder, module, instance, children }) => {
      void [interfaceOf(module), module.resources, instance.declaredProviders];
      const hasAllCalls = instance.calls.length === module.moduleBlocks.length;
      const [fault] = isNew || !module.isIntact || !hasAllCalls ? instance.diagnostics : [];
      return [
        ...module.files.length === 0
          ? [`${folder.path || folder.realPath} has no configuration files`]
          : [],
        ...fault
          ? [`${formatPlace({ file: fault.file!, line: fault.line ?? 1 })}: ${fault.message}`]
          : [],
        ...[...children].flatMap(([name, child]) =>
          child instanceof Failure
            ? `module "${name}" below it cannot be read: ${child.message}`
            : []
        ),
      ];
    });
  return remember(isNew ? faults.new : faults.old, top, find);
}

function differenceOf(before: ModuleTree | undefined, after: ModuleTree): Difference {
  const [old, next] = [before ? interfaceOf(before.module) : NOTHING, interfaceOf(after.module)];
  return remember(remember(differences, next, () => new WeakMap()), old, () => {
    const deprecated = [...next.outputs.values()].filter(({ name, deprecation }) =>
      deprecation !== undefined && old.outputs.get(name)?.deprecation === undefined
    );
    return {
      variables: variableChanges(old.variables, next.variables),
      lostOutputs: new Set([...old.outputs.keys()].filter((name) => !next.outputs.has(name))),
      deprecatedOutputs: new Set(deprecated.map(({ name }) => name)),
      outputSuccessors: successorsOf(old.outputs, next.outputs),
    };
  });
}

function outputFindings(site: CallSite, difference: Difference, after: Module): ImpactFinding[] {
  const { lostOutputs, deprecatedOutputs, outputSuccessors } = difference;
  const lost = lostOutputs.size === 0 ? [] : site.readsOf(lostOutputs);
  const deprecated = deprecatedOutputs.size === 0 ? [] : site.readsOf(deprecatedOutputs);
  return [
    ...lost.filter(({ isGuarded }) => !isGuarded).map(({ name, place }) =>
      impactFinding("unknown-output", name, place, `has no output "${name}"`, {
        renamedTo: outputSuccessors.get(name),
      })
    ),
    ...deprecated.map(({ name, place }) => {
      const note = deprecationNote(interfaceOf(after).outputs.get(name)!.deprecation!);
      return impactFinding("deprecated", name, place, `deprecates the output "${name}"${note}`);
    }),
  ];
}

function providerFindings(
  site: CallSite,
  before: ModuleTree | undefined,
  after: ModuleTree,
): ImpactFinding[] {
  const providers = site.providers();
  if (!providers) return [];
  const { needsDefaults } = providers;
  const configured = (module: Module) => module.providerBlocks.map(({ key }) => key.split('"')[1]!);
  const needed = ({ module }: ModuleTree) => {
    const defaults = (needsDefaults ? module.resources : [])
      .flatMap(({ name, provider }) => provider || name === "terraform" ? [] : name);
    const aliases = [...interfaceOf(module).aliases].filter((name) => name.includes("."));
    return new Set([...aliases, ...defaults]).difference(new Set(configured(module)));
  };
  const missing = [...needed(after).difference(before ? needed(before) : new Set())]
    .filter((name) => !providers.passed().has(name)).map((name) =>
      impactFinding(
        "missing-provider-alias",
        name,
        site.place,
        `needs the provider configuration "${name}"`,
      )
    );
  const taken = ({ module }: ModuleTree) =>
    new Set([
      ...interfaceOf(module).aliases,
      ...configured(module),
      ...module.providerEntries.map(({ name }) => name),
    ]);
  const dropped = before && site.isStrict ? taken(before).difference(taken(after)) : new Set();
  // For a provider of HashiCorp's, Terraform only warns.
  const isRefused = (name: string) =>
    before?.instance.declaredProviders.find((use) => use.name === name.split(".")[0])
      ?.address.namespace !== "hashicorp";
  const refused = [...dropped.size > 0 ? providers.passed() : []].filter(([name]) =>
    dropped.has(name) && isRefused(name)
  );
  return [
    ...missing,
    ...refused.map(([name, place]) =>
      impactFinding("unknown-argument", name, place, `takes no provider configuration "${name}"`)
    ),
  ];
}

function addressFindings(
  { site, pinnedAt }: CallUpgrade,
  before: CalledVersion,
  after: ModuleTree,
): ImpactFinding[] {
  let lost: LostAddress[] = remember(
    remember(losses, after, () => new WeakMap()),
    before.tree,
    () => lostAddresses(before.tree, after, NO_MOVES),
  );
  const moves = lost.length > 0 ? site.moves() : NO_MOVES;
  if (moves.moved.length + moves.removed.length > 0) {
    lost = lostAddresses(before.tree, after, moves);
  }
  return lost.filter(({ resources }) =>
    resources.some((one) => mayExist(one, before.tree, before.scope))
  )
    .map(({ address, isRekeyed }) => {
      const message = isRekeyed
        ? `changes the instance keys of ${address}, so Terraform would replace it`
        : `no longer has ${address}, so Terraform would destroy it`;
      return impactFinding("resource-removed", address, pinnedAt, message);
    });
}
