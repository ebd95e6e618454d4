// Holds what a caller reads against the outputs of two versions.
import { formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { deprecationNote } from "./argument_findings.ts";
import type { CallSite } from "./call_site.ts";
import type { OutputChange } from "./compare_expansions.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import type { ModuleInterface } from "./module_interface.ts";
import type { OutputRead } from "./output_reads.ts";
import { successorsOf } from "./successors.ts";

export interface OutputJudgement {
  readonly findings: readonly ImpactFinding[];
  readonly unread: readonly string[];
  /** The changes to the outputs that the caller reads. */
  readonly changes: readonly OutputChange[];
  readonly losesOutputs: boolean;
}

interface Side {
  readonly site: CallSite;
  readonly offered: ModuleInterface;
}

/** Thousands of calls share one. */
interface OutputDifference {
  readonly lost: ReadonlySet<string>;
  readonly deprecated: ReadonlySet<string>;
  readonly successors: ReadonlyMap<string, string>;
}

const differences = new WeakMap<ModuleInterface, WeakMap<ModuleInterface, OutputDifference>>();

export function judgeOutputs(
  before: Side,
  after: Side,
  changes: ReadonlyMap<string, OutputChange>,
): OutputJudgement {
  const { lost, deprecated, successors } = differenceOf(before.offered, after.offered);
  const isSameCall = before.site === after.site;
  const losesOutputs = lost.size > 0;
  if (isSameCall && lost.size + deprecated.size + changes.size === 0) {
    return { findings: [], unread: [], changes: [], losesOutputs };
  }
  const { outputs } = after.offered;
  const unchanged = [...outputs.keys()].filter((name) =>
    !changes.has(name) && !deprecated.has(name)
  );
  const reads = after.site.reads(unchanged);
  const readBefore = new Set((isSameCall ? reads : before.site.reads()).map(({ name }) => name));
  const findings = reads.flatMap((read): ImpactFinding[] => {
    const { name, place, isGuarded, exposedBy } = read;
    if (exposedBy !== undefined) return exposureFindings(read, changes);
    if (name === undefined) return [];
    if (read.path.length > 0) {
      return isGuarded || read.isInBranch ? [] : pathFindings(read, changes.get(name));
    }
    if (!outputs.has(name) && !isGuarded && (lost.has(name) || !readBefore.has(name))) {
      return [
        impactFinding("unknown-output", name, place, `has no output "${name}"`, {
          renamedTo: successors.get(name),
        }),
      ];
    }
    const note = deprecated.has(name)
      ? deprecationNote(outputs.get(name)!.deprecation!)
      : undefined;
    return note === undefined
      ? []
      : [impactFinding("deprecated", name, place, `deprecates the output "${name}"${note}`)];
  });
  const passedOn = losesOutputs ? reads.find(({ isPassedOn }) => isPassedOn) : undefined;
  const names = new Set(reads.map(({ name }) => name));
  return {
    findings,
    unread: [
      ...losesOutputs ? after.site.doubtsAbout?.(lost) ?? [] : [],
      ...passedOn
        ? [
          `it has no output "${[...lost][0]}", and the whole module is passed on at ${
            formatPlace(passedOn.place)
          }`,
        ]
        : [],
    ],
    changes: [...changes].filter(([name]) => names.has(name) || names.has(undefined)).map((
      [, change],
    ) => change),
    losesOutputs,
  };
}

function pathFindings(
  { name, path, place }: OutputRead,
  change: OutputChange | undefined,
): ImpactFinding[] {
  const isLost = change?.lostPaths.some((lost) =>
    lost.length === path.length && lost.every((step, at) => (path[at] ?? step) === step)
  );
  if (!isLost) return [];
  const message = `has no "${path.map((step) => step ?? "*").join(".")}" in the output "${name}"`;
  return [impactFinding("unknown-attribute", name!, place, message)];
}

/** Terraform refuses a root output that has a sensitive value, and does not say so. */
function exposureFindings(
  { name, place, exposedBy }: OutputRead,
  changes: ReadonlyMap<string, OutputChange>,
): ImpactFinding[] {
  return (name === undefined ? [...changes.keys()] : [name]).flatMap((one): ImpactFinding[] => {
    const how = changes.get(one)?.becomesSensitive;
    if (!how) return [];
    const message = `makes the output "${one}" sensitive`;
    const needs = how === "value" ? "needs" : "should have";
    const detail = `the root's output "${exposedBy}" ${needs} sensitive = true`;
    const finding = impactFinding("invalid-configuration", one, place, message, { detail });
    // Terraform 1.11 passes on an output that is only declared sensitive, and prints it.
    return [how === "value" ? finding : { ...finding, severity: "warning" }];
  });
}

function differenceOf(old: ModuleInterface, next: ModuleInterface): OutputDifference {
  return remember(remember(differences, next, () => new WeakMap()), old, () => {
    const deprecated = [...next.outputs.values()].filter(({ name, deprecation }) =>
      deprecation !== undefined && old.outputs.get(name)?.deprecation === undefined
    );
    return {
      lost: new Set([...old.outputs.keys()].filter((name) => !next.outputs.has(name))),
      deprecated: new Set(deprecated.map(({ name }) => name)),
      successors: successorsOf(old.outputs, next.outputs),
    };
  });
}
