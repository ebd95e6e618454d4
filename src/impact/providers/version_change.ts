// Which version of a provider or a tool a root gets before and after, and what stands in the way.
import { Failure, type FileLine } from "../../base/diagnostic.ts";
import { withoutPublicHost } from "../../config/engine.ts";
import {
  admits,
  condition,
  type Constraint,
  constraintOf,
  exactVersion,
  type Kind,
} from "../../version/constraint.ts";
import { contains } from "../../version/range.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import { combinedConstraint, type Conflicts, conflictsAmong, fitTest } from "./conflicts.ts";
import {
  ownSignature,
  type Requirement,
  requirementKey,
  type Requirements,
} from "./requirements.ts";
import type { Goal, GoalQuery } from "./provider_upgrade.ts";

/** A provider's versions, in ascending order. */
export type Published = readonly Version[] | Failure;

/** What a root gets, before or after. */
export interface Installed {
  readonly version?: Version;
  /** The version, or else what the root's own files ask for. */
  readonly text: string;
  readonly hashes: readonly string[];
  /** A lock file or an exact constraint names it, so no other module can change it. */
  readonly isCertain: boolean;
  readonly whyUnknown?: string;
}

export interface VersionChange {
  readonly from: Installed;
  readonly to: Installed;
  readonly conflicts: Conflicts;
  readonly place: FileLine;
  readonly followsModules: boolean;
  /** Why the root could not be initialised, although no conflict is the change's fault. */
  readonly unread: readonly string[];
}

export interface ChangeContext {
  goal?(query: Omit<GoalQuery, "address" | "tier">): Goal | undefined | Promise<Goal | undefined>;
  /** A tool's releases are not looked up: its version is what a person has installed. */
  published?(): Promise<Published>;
  /** Whether it counts as a change if only a remote module asks for something else. */
  readonly followsModules: boolean;
}

/** How the version of one provider or tool changes. Undefined if it does not. */
export async function versionChangeOf(
  was: Requirements | undefined,
  now: Requirements,
  context: ChangeContext,
): Promise<VersionChange | undefined> {
  const { name, address, selected } = now;
  const kind: Kind = address ? "provider" : "core";
  const before = was?.constraints ?? [];
  const current = () => installed(before, was?.selected, kind, context);
  const goal = await context.goal?.({
    locked: selected?.version,
    isStale: selected?.version !== undefined &&
      !admits(combinedConstraint(now.constraints, kind), selected.version),
    current: async () => (await current()).version,
  });
  const place = now.place ?? selected!.place;
  const withGoal = goal && requirementsWith(goal, now, place);
  const isRootsOwnChange = withGoal !== undefined || ownSignature(was) !== ownSignature(now);
  const keys = (some: readonly Requirement[]) => `${some.map(requirementKey).sort()}`;
  if (!isRootsOwnChange && (!context.followsModules || keys(before) === keys(now.constraints))) {
    return undefined;
  }

  // A lock entry that has not changed gives way to the constraints, as under `init -upgrade`.
  const hasNewLockEntry = address && selected && selected.text !== was?.selected?.text;
  const after = withGoal ?? [...now.constraints, ...hasNewLockEntry ? [selected] : []];
  const isKept = selected && !withGoal &&
    (!address || hasNewLockEntry || admits(combinedConstraint(after, kind), selected.version!));
  const listed = isKept || pinnedVersion(after) ? undefined : await context.published?.();
  const published = listed instanceof Failure ? undefined : listed;
  // With nothing published that the root itself admits, only the ranges can show the conflict.
  const own = after.filter(({ remote }) => !remote);
  const fits = fitTest(kind, published && fitTest(kind, published)(own) ? published : undefined);
  const hasFittingVersion = fits(after);
  const conflicts = hasFittingVersion ? { asked: [], against: [] } : conflictsAmong(
    name,
    [...before, ...address && was?.selected && hasNewLockEntry ? [was.selected] : []],
    after,
    fits,
  );

  const from = await current();
  const requirements = hasFittingVersion
    ? after
    : conflicts.against.length > 0
    ? conflicts.asked
    : own;
  const to = await installed(requirements, isKept ? selected : undefined, kind, context, goal);
  // A module that does not fit is reported by that module's own upgrade.
  if (!isRootsOwnChange && (!hasFittingVersion || from.version && from.text === to.text)) {
    return undefined;
  }
  const isMissing = published && hasFittingVersion && !to.version;
  const unread = isMissing
    ? [to.whyUnknown!]
    : !hasFittingVersion && conflicts.against.length === 0
    ? [
      `no version of ${
        withoutPublicHost(name)
      } fits the root and its modules, even without this change`,
    ]
    : [];
  const old = new Set(before.map(requirementKey));
  const changed = own.find((one) => !old.has(requirementKey(one)));
  return {
    from,
    to,
    conflicts,
    place: changed?.place ?? place,
    followsModules: !isRootsOwnChange,
    unread,
  };
}

/** What is asked once a goal is reached. Undefined if the root's own constraints rule the goal out. */
function requirementsWith(
  goal: Goal,
  { constraints, selected }: Requirements,
  place: FileLine,
): Requirement[] | undefined {
  if (goal.replaces) {
    const staying = constraints.filter((one) => one.remote || !goal.replaces!(one.place));
    return [{ constraint: goal.constraint, place }, ...staying];
  }
  const { version, inclusive } = goal.constraint.range.floor;
  const floor = constraintOf([condition(inclusive ? ">=" : ">", version)], "provider");
  const all = [...constraints, { constraint: floor, place: selected?.place ?? place }];
  return fitTest("provider")(all.filter(({ remote }) => !remote)) ? all : undefined;
}

async function installed(
  requirements: readonly Requirement[],
  selected: Requirements["selected"],
  kind: Kind,
  context: ChangeContext,
  goal?: Goal,
): Promise<Installed> {
  if (selected) return { ...selected, isCertain: true };
  const all = combinedConstraint(requirements, kind);
  const pinned = pinnedVersion(requirements);
  const published = pinned ? [pinned] : await context.published?.();
  const fitting = published instanceof Failure ? [] : published?.filter((one) => admits(all, one));
  const version = pinned ??
    (fitting && chosen(fitting, goal?.replaces ? undefined : goal?.constraint));
  if (version) return { version, text: formatVersion(version), hashes: [], isCertain: !!pinned };
  const own = new Set(
    requirements.flatMap(({ remote, constraint }) => remote ? [] : constraint.text),
  );
  const whyUnknown = published instanceof Failure
    ? `its versions cannot be listed: ${published.message}`
    : `no published version fits "${all.text}"`;
  return { text: [...own].join(", ") || "(any)", hashes: [], isCertain: false, whyUnknown };
}

/** Terraform takes the newest. `update -lock` takes its target, or the first release above that. */
function chosen(fitting: readonly Version[], target: Constraint | undefined): Version | undefined {
  if (!target) return fitting.at(-1);
  return fitting.findLast((one) => contains(target.range, one)) ?? fitting[0];
}

function pinnedVersion(requirements: readonly Requirement[]): Version | undefined {
  return requirements.values().map(({ constraint }) => exactVersion(constraint)).find(Boolean);
}
