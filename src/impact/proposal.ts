// A module pin with the version that it would go to, and the two calls that this makes.
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import type { ModuleCall } from "../config/module.ts";
import { parseModuleSource } from "../config/module_source.ts";
import { archiveVersionIn } from "../pins/archive_version.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, definitionKey, type Pin, tagsMeantBy } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { changesIn, type Outcome } from "../plan/outcome.ts";
import type { Sources } from "../sources/sources.ts";
import { parseConstraint } from "../version/constraint.ts";
import type { Version } from "../version/version.ts";

export interface Proposal {
  readonly pin: Pin;
  /** The new constraint, or the new tag with its prefix. */
  readonly to: string;
  /** For a commit pin: the new tag's commit, if it has been looked up. */
  readonly commit?: string;
}

const REF = /((?:^|[?&])(?:ref|rev|tag|version)=)(?:[^&/]|\/(?!\/))+/;

/** A proposal for each user of each module version that the outcomes change, selected or not. */
export function proposalsIn(outcomes: readonly Outcome[], { pins }: Tree): Proposal[] {
  const changes = changesIn(outcomes).filter(({ pin }) => pin.kind === "module");
  const byPin = new Map(
    changes.flatMap((change) => (change.users ?? [change.pin]).map((pin) => [pin, change])),
  );
  // A file that links lead to has one outcome, and a pin under each of its paths.
  const files = new Set(changes.map(({ pin }) => pin.definition.file));
  const byDefinition = new Map(changes.map((change) => [definitionKey(change.pin), change]));
  const ofCalls = new Set(
    [...byPin.keys()].filter((pin) => pin.construct !== "marker").map(definitionKey),
  );
  return pins.flatMap((pin) => {
    // A marker on a version that calls use adds nothing to them.
    if (pin.construct === "marker" && ofCalls.has(definitionKey(pin))) return [];
    const mayShare = pin.kind === "module" && pin.isDirect && files.has(pin.definition.file);
    const change = byPin.get(pin) ?? (mayShare ? byDefinition.get(definitionKey(pin)) : undefined);
    return change ? { pin, to: change.to!, commit: change.commit } : [];
  });
}

/** What a pin calls. With `to`, what it would call with that constraint, tag or commit. */
export function callOfPin(pin: Pin, to?: string): ModuleCall | Failure {
  const { name, origin, resolvedSource, value, file, line } = pin;
  if (!origin || resolvedSource.includes("${")) {
    return new Failure("source-expression", `its source is not wholly known: ${resolvedSource}`);
  }
  const call = { name, text: resolvedSource, source: origin, place: { file, line } };
  const moved = (text: string) =>
    to === undefined ? text : text.replace(REF, (_, lead) => lead + to.replaceAll("+", "%2B"));
  const archive = "tag" in value && !value.isRef && "url" in origin &&
    archiveVersionIn(resolvedSource);
  if (archive && to !== undefined) {
    const { tag, starts } = archive;
    const text = starts.reduceRight(
      (text, at) => text.slice(0, at) + to.replace(/^v/i, "") + text.slice(at + tag.number.length),
      resolvedSource,
    );
    return { ...call, text, source: parseModuleSource(text) };
  }
  if ("url" in origin) {
    return { ...call, text: moved(call.text), source: { ...origin, query: moved(origin.query) } };
  }
  const wanted = to ?? (value.type === "constraint" ? value.text : pin.version);
  if (wanted === null) return call;
  const constraint = parseConstraint("tag" in value ? wanted.replace(/^v/, "") : wanted, "module");
  return "range" in constraint
    ? { ...call, text: moved(call.text), constraint }
    : new Failure("invalid-constraint", `Terraform rejects "${wanted}": ${constraint.rejected}`);
}

/** The version that a pin gives today, if that can be found out. If not, judging it says why. */
export async function installedVersion(pin: Pin, sources: Sources): Promise<Version | undefined> {
  if ("tag" in pin.value) return pin.value.tag.version;
  const call = callOfPin(pin);
  const release = call instanceof Failure
    ? call
    : await sources.selectRelease(call).catch(failureFrom);
  return release instanceof Failure ? undefined : release?.version;
}

/** The new commit of a pin that names a commit. It throws a `Failure` if there is no such tag. */
export async function commitOf(
  { pin, to, commit }: Proposal,
  sources: Sources,
): Promise<string | undefined> {
  if (commit || pin.value.type !== "commit") return commit;
  for (const tag of [to, ...tagsMeantBy(pin, to)]) {
    const found = await sources.ofPin(pin)?.resolveTag?.(tag);
    if (found) return found;
  }
  throw new Failure("tag-not-found", `${dependencyOf(pin)} has no tag ${to}`);
}

/** A warning for each marker on a module's version that no call uses, as there is nothing to judge. */
export function unjudgedMarkers(pins: readonly Pin[]): Diagnostic[] {
  const { marker = [], other = [] } = Object.groupBy(
    pins.filter(({ kind }) => kind === "module"),
    ({ construct }) => construct === "marker" ? construct : "other",
  );
  const ofCalls = new Set(marker.length > 0 ? other.map(definitionKey) : []);
  return marker.filter((pin) => !ofCalls.has(definitionKey(pin))).map((pin) =>
    aboutPin(pin, "warning", "upgrade-unknown", "is not in a module call, so it was not judged")
  );
}
