// Checks what a caller reads against the outputs of two versions.
import { formatPlace } from "../base/diagnostic.ts";
import type { CallSite } from "./call_site.ts";
import type { OutputChange } from "./compare_expansions.ts";
import { deprecationNote, type ImpactFinding, impactFinding } from "./finding.ts";
import type { OutputChanges } from "./interface_changes.ts";
import type { OutputRead } from "./output_reads.ts";

export interface OutputJudgement {
  readonly findings: readonly ImpactFinding[];
  readonly unread: readonly string[];
  /** The changes to the outputs that the caller reads. */
  readonly changes: readonly OutputChange[];
  readonly losesOutputs: boolean;
}

export function judgeOutputs(
  before: CallSite,
  after: CallSite,
  { lost, deprecated, successors, offered }: OutputChanges,
  changes: ReadonlyMap<string, OutputChange>,
): OutputJudgement {
  const isSameCall = before === after;
  const losesOutputs = lost.size > 0;
  if (isSameCall && lost.size + deprecated.size + changes.size === 0) {
    return { findings: [], unread: [], changes: [], losesOutputs };
  }
  const unchanged = [...offered.keys()].filter((name) =>
    !changes.has(name) && !deprecated.has(name)
  );
  const reads = after.reads(unchanged);
  const readBefore = new Set((isSameCall ? reads : before.reads()).map(({ name }) => name));
  const findings = reads.flatMap((read): ImpactFinding[] => {
    const { name, place, isGuarded, exposedBy } = read;
    if (exposedBy !== undefined) return exposureFindings(read, changes);
    if (name === undefined) return [];
    if (read.path.length > 0) {
      return isGuarded || read.isInBranch ? [] : pathFindings(read, changes.get(name));
    }
    if (!offered.has(name) && !isGuarded && (lost.has(name) || !readBefore.has(name))) {
      return [
        impactFinding("unknown-output", name, place, `has no output "${name}"`, {
          renamedTo: successors.get(name),
        }),
      ];
    }
    const note = deprecated.has(name)
      ? deprecationNote(offered.get(name)!.deprecation!)
      : undefined;
    return note === undefined
      ? []
      : [impactFinding("deprecated", name, place, `deprecates the output "${name}"${note}`)];
  });
  const passedOn = losesOutputs ? reads.find(({ isPassedOn }) => isPassedOn) : undefined;
  const names = new Set(reads.map(({ name }) => name));
  const whole = passedOn && `the whole module is passed on at ${formatPlace(passedOn.place)}`;
  return {
    findings,
    unread: [
      ...losesOutputs ? after.whyReadsMayBeMissing?.(lost) ?? [] : [],
      ...whole ? [`it has no output "${[...lost][0]}", and ${whole}`] : [],
    ],
    changes: [...changes]
      .flatMap(([name, change]) => names.has(name) || names.has(undefined) ? change : []),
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

/** The findings for a root's output that gets a sensitive value, but is not declared sensitive. */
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
