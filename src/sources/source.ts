import type { Engine } from "../config/engine.ts";
import type { Package } from "../config/loader.ts";
import type { GitTags } from "../net/git/git_tags.ts";
import type { Machine } from "../net/machine.ts";
import type { Constraint } from "../version/constraint.ts";
import type { Release } from "../version/release_list.ts";
import type { Registries } from "./registry/registries.ts";
import type { ReleaseDate } from "./release_dates.ts";
import type { ScratchFolder } from "./scratch_folder.ts";

/** Where the releases of one dependency come from. A kind of source leaves out what it cannot do. */
export interface Source {
  /** Sources with the same key have the same releases. */
  readonly key: string;
  /** In ascending order. Where releases are tags, it lists those of every prefix. */
  releases?(): Promise<readonly Release[]>;
  /** Every tag, a version or not. Only git and OCI have tags, which exist only as they are spelled. */
  tagNames?(): Promise<readonly string[]>;
  /** The commit that a git tag names, if the tag exists. */
  resolveTag?(tag: string): Promise<string | undefined>;
  /** The id of a git tag itself, which for an annotated tag is not that of its commit. */
  idOfTag?(tag: string): Promise<string | undefined>;
  /** When a release was published. A look-up that fails gives its reason, and does not throw. */
  publishedAt?(release: Release): Promise<ReleaseDate>;
  /** The release of a registry module that Terraform would install. Throws if none fits. */
  selectRelease?(constraint: Constraint | undefined): Promise<Release>;
  /** The `contentId` that `open` would give, if it can be known without a download. */
  identify?(request: OpenRequest): Promise<string | undefined>;
  /** Fetches the module. Undefined if it is somewhere that only Terraform can reach. */
  open?(request: OpenRequest): Promise<ModuleFolder | undefined>;
}

/** A source that is known to have some of the optional methods. */
export type SourceWith<Method extends keyof Source> = Source & Required<Pick<Source, Method>>;

export function listsReleases(source: Source | undefined): source is SourceWith<"releases"> {
  return source?.releases !== undefined;
}

export interface OpenRequest {
  /** What messages call the package. */
  readonly name: string;
  /** For a source whose address names no version. */
  readonly constraint?: Constraint;
  /** The subfolders named by the sources that led here. They lie below this source's own. */
  readonly below: readonly string[];
}

/** A folder of a fetched module. */
export interface ModuleFolder {
  /** Absolute, with no links in it. */
  readonly folder: string;
  readonly package?: Package;
  /**
   * Folders with the same id have the same files: `git:<commit>//modules/vpc`, `sha256:<hex>`.
   * It is not safe as a file name. A folder on this machine has none.
   */
  readonly contentId?: string;
}

/** A repository or an archive, in the temporary folder. */
export interface FetchedPackage {
  readonly root: string;
  /** A `contentId` without a subfolder. */
  readonly id: string;
}

/** What the sources of one run share. */
export interface SourceContext {
  readonly machine: Machine;
  readonly engine: Engine;
  readonly registries: Registries;
  readonly tags: GitTags;
  readonly scratch: ScratchFolder;
  /** Runs `fill` once for each key, with a path in the temporary folder. It returns the id. */
  fetchOnce(key: string, fill: (path: string) => Promise<string>): Promise<FetchedPackage>;
  /** The result of `fetchOnce`, if that has been called with this key. */
  fetched(key: string): Promise<FetchedPackage> | undefined;
  /** The source that a registry or a web page points to for the module `name`. */
  referred(source: string, name: string): Source | undefined;
}
