// What shows only when a root module is taken together with the local modules that it calls.
import type { Diagnostic } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import { engineOf, folderOf } from "../config/file_kind.ts";
import { type ModuleFolder, moduleFolders, reachableFrom } from "../config/module_tree.ts";
import { constraintOfPin, describePin, type Pin } from "../pins/pin.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import type { Tree } from "../pins/tree.ts";
import {
  admitsNothing,
  allOf,
  type Constraint,
  parseConstraint,
  tightest,
} from "../version/constraint.ts";
import type { Outcome } from "../plan/outcome.ts";
import { aboutPin } from "./pin_findings.ts";

interface Demand {
  readonly pin: Pin;
  readonly constraint: Constraint;
}

/** A finding, with every pin that has a part in it. */
export interface ModuleFinding {
  readonly diagnostic: Diagnostic;
  readonly pins: readonly Pin[];
}

/** The module trees of a tree, under each engine that its files are written for. */
export function moduleViews(tree: Tree, engine: Engine): ModuleFolder[][] {
  const hasTofu = tree.files.some(({ path }) => engineOf(path) === "opentofu");
  const engines = hasTofu || engine === "opentofu" ? ENGINES : [engine];
  return engines.map((each) => moduleFolders(tree.files, each));
}

/** Conflicts and missing upper bounds. `newText` stands in for a pin's constraint, if it gives one. */
export function moduleFindings(
  views: readonly ModuleFolder[][],
  newText: (pin: Pin) => string | undefined = () => undefined,
): ModuleFinding[] {
  const findings = new Map<string, ModuleFinding>();
  for (const root of views.flat().filter(({ isCalled }) => !isCalled)) {
    for (const demands of demandsOf(root, newText)) {
      const finding = conflictIn(demands) ?? unboundedIn(demands, root);
      if (finding) findings.set(`${finding.diagnostic.code} ${finding.pins.map(placeOf)}`, finding);
    }
  }
  return [...findings.values()];
}

/** Warnings for what changes to provider and core constraints do to the module trees. */
export function editFindings(
  tree: Tree,
  engine: Engine,
  changes: readonly Outcome[],
): Diagnostic[] {
  const views = moduleViews(tree, engine);
  const realPaths = new Map(tree.files.map(({ path, realPath }) => [path, realPath]));
  const keyOf = (pin: Pin): string => `${realPaths.get(pin.file)} ${pin.offset}`;
  const newTexts = new Map(changes.map(({ pin, to }) => [keyOf(pin), to]));
  const conflicts = (findings: ModuleFinding[]): ModuleFinding[] =>
    findings.filter(({ diagnostic }) => diagnostic.code === "constraint-conflict");
  const pinsOf = ({ pins }: ModuleFinding): string => pins.map(placeOf).sort().join();
  const before = new Set(conflicts(moduleFindings(views)).map(pinsOf));
  const created = conflicts(moduleFindings(views, (pin) => newTexts.get(keyOf(pin))))
    .filter((finding) => !before.has(pinsOf(finding)))
    .map(({ diagnostic }): Diagnostic => ({
      ...diagnostic,
      severity: "warning",
      message: `after this update, ${diagnostic.message}`,
    }));
  return [...created, ...sharedModuleFindings(tree, views, changes)];
}

function demandsOf(
  root: ModuleFolder,
  newText: (pin: Pin) => string | undefined,
): Iterable<Demand[]> {
  const demands = new Map<string, Demand[]>();
  for (const pin of reachableFrom(root).flatMap(({ pins }) => pins)) {
    if (pin.kind === "module") continue;
    const text = newText(pin);
    const constraint = text === undefined ? constraintOfPin(pin) : parseConstraint(text, pin.kind);
    if (!constraint || "rejected" in constraint || admitsNothing(constraint)) continue;
    const key = pin.kind === "core" ? "" : providerKey(pin, root.engine);
    remember(demands, key, () => []).push({ pin, constraint });
  }
  return demands.values();
}

/** Rules take the two public registries for one, but to either engine they are two. */
function providerKey({ source }: Pin, engine: Engine): string {
  const address = parseProviderAddress(source, engine);
  return address ? formatProviderAddress(address) : source;
}

function together(demands: readonly Demand[]): Constraint {
  return allOf(demands.map(({ constraint }) => constraint), demands[0]!.pin.kind);
}

function conflictIn(demands: readonly Demand[]): ModuleFinding | undefined {
  if (demands.length < 2 || !admitsNothing(together(demands))) return undefined;
  const { floor: highest, ceiling: lowest } = tightest(demands);
  const rival = [lowest, ...demands].find((other) => admitsNothing(together([highest, other])));
  const [first, ...others] = rival
    ? demands.filter((each) => each === highest || each === rival)
    : demands;
  const rest = others.slice(0, 5).map(({ pin, constraint }) =>
    `"${constraint.text}" at ${placeOf(pin)}`
  );
  const predicate = `needs "${first!.constraint.text}", which cannot hold with ${
    rest.join(" and ")
  }`;
  const fix = "make the ranges overlap; in a child module, a floor alone is enough";
  return {
    diagnostic: aboutPin(first!.pin, "error", "constraint-conflict", predicate, fix),
    pins: [first!, ...others].map(({ pin }) => pin),
  };
}

function unboundedIn(demands: readonly Demand[], root: ModuleFolder): ModuleFinding | undefined {
  const { pin, constraint } = demands[0]!;
  if (pin.kind !== "provider" || pin.ignored || folderOf(pin.file) !== root.path) return undefined;
  if (demands.some((demand) => demand.constraint.range.ceiling)) return undefined;
  const predicate = `has "${constraint.text}", with no upper bound in a root module`;
  const fix = 'use "~>", or add a "<" condition';
  return {
    diagnostic: aboutPin(pin, "warning", "unbounded-provider", predicate, fix),
    pins: [pin],
  };
}

function sharedModuleFindings(
  tree: Tree,
  views: readonly ModuleFolder[][],
  changes: readonly Outcome[],
): Diagnostic[] {
  const tierOfFile = new Map(tree.files.map(({ path, tier }) => [path, tier]));
  const tiersOfFolder = new Map<string, Set<string>>();
  for (const { pin, child } of views.flat().flatMap(({ calls }) => calls)) {
    const tier = tierOfFile.get(pin.file);
    if (!tier || tiersOfFolder.get(child.path)?.has(tier)) continue;
    for (const { path } of reachableFrom(child)) {
      remember(tiersOfFolder, path, () => new Set()).add(tier);
    }
  }
  return changes.flatMap(({ pin, to }): Diagnostic[] => {
    const tiers = [...tiersOfFolder.get(folderOf(pin.file)) ?? []];
    if (pin.kind !== "provider" || tiers.length < 2) return [];
    return [{
      severity: "warning",
      code: "shared-module",
      message: `${describePin(pin)} goes to "${to}" in a module shared by ${tiers.join(", ")}`,
      file: pin.file,
      line: pin.line,
      fix:
        'to move one tier at a time, give shared modules only a low floor, and mark it "# hclsemver:ignore"',
    }];
  });
}

function placeOf({ file, line }: Pin): string {
  return `${file}:${line}`;
}
