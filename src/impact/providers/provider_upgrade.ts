// What the judge of provider and core changes takes and gives.
import { type FileLine, formatPlace } from "../../base/diagnostic.ts";
import type { ModuleGraph } from "../../config/module_graph.ts";
import type { ProviderAddress } from "../../config/provider_address.ts";
import type { Constraint } from "../../version/constraint.ts";
import type { Version } from "../../version/version.ts";
import { type ImpactFinding, impactFinding, type Judgement } from "../finding.ts";
import { type CalledModule, remoteOf } from "./called_modules.ts";

/** One root in two views of a tree. Each graph's own loader gives its lock file and version files. */
export interface RootPair {
  readonly before: ModuleGraph;
  readonly after: ModuleGraph;
  /** Where a provider is to go, although no file says so yet. Undefined if it is to stay. */
  goal?(asked: GoalQuery): Goal | undefined | Promise<Goal | undefined>;
  /** The goal may move a provider even if the two views are the same. */
  readonly hasOwnGoal?: boolean;
  /** The goal is also for providers that only a remote module needs. */
  readonly coversRemoteModules?: boolean;
}

export interface GoalQuery {
  readonly address: ProviderAddress;
  readonly tier: string | null;
  readonly locked?: Version;
  /** The constraints no longer admit the locked version. */
  readonly isStale: boolean;
  /** What the root gets today, if that can be found out. */
  current(): Promise<Version | undefined>;
}

export interface Goal {
  readonly constraint: Constraint;
  /**
   * Whether a constraint in the tree is taken to move with it. Without this, only the lock file
   * moves: to the goal, or to the first release above it that the constraints admit.
   */
  replaces?(place: FileLine): boolean;
}

/** A finding at a place in the root's own files: a fault in a remote module is put on the call. */
export interface ProviderFinding extends ImpactFinding {
  /** As Terraform writes it: `aws_eip.web`, `module.vpc.data.aws_region.current`, `module.vpc`. */
  readonly address: string;
  /** For a fault in a remote module: the file and line there. */
  readonly inModule?: FileLine;
  /** For a conflict: the module's first release that would fit. */
  readonly firstFitting?: string;
  /** For a conflict: the module needs a newer version than the root gets, and not an older one. */
  readonly needsNewer?: boolean;
}

/** A finding about a line of a module. For a remote one it is put on the call. */
export function findingIn(
  module: CalledModule,
  place: FileLine,
  address: string,
  { code, subject, message, ...more }:
    & Pick<ProviderFinding, "code" | "subject" | "message">
    & Partial<ProviderFinding>,
): ProviderFinding {
  const remote = remoteOf(module, place);
  const finding = {
    ...impactFinding(code, subject, remote?.call.place ?? place, message),
    ...more,
    address,
  };
  if (!remote) return finding;
  const detail = [more.detail, `at ${formatPlace(place)}`].filter(Boolean).join(", ");
  return { ...finding, detail, inModule: place };
}

/** One root's move from one version of a provider, or of an engine, to another. */
export interface ProviderUpgrade extends Judgement<ProviderFinding> {
  /** The root's folder, relative to the tree. It is `.` at the top. */
  readonly root: string;
  readonly tier: string | null;
  readonly kind: "provider" | "core";
  /** `hashicorp/aws`, with its host unless that is a public registry, or `terraform`. */
  readonly source: string;
  /** A tool has none. */
  readonly address?: ProviderAddress;
  /** The version that is installed. Where that is not known, the root's own constraint. */
  readonly from: string;
  readonly to: string;
  readonly isDowngrade: boolean;
  /** The root's own files are the same: a new version of a module causes it. */
  readonly followsModules: boolean;
  /** Where the root asks for the new version. */
  readonly place: FileLine;
}

/** The modules of a root, and the version of one provider that they get. */
export interface ResourceSide {
  readonly modules: readonly CalledModule[];
  readonly version: Version;
  /** What the lock file records for this very version. */
  readonly hashes: readonly string[];
}

/** Checks the blocks of one provider against its schemas. */
export type ResourceJudge = (
  address: ProviderAddress,
  before: ResourceSide,
  after: ResourceSide,
) => Promise<{ findings: ProviderFinding[]; unread: string[] }>;
