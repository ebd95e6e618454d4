import type { Engine } from "../config/engine.ts";
import type { Package } from "../config/loader.ts";
import type { GitTags } from "../net/git/git_tags.ts";
import type { Machine } from "../net/machine.ts";
import type { Constraint } from "../version/constraint.ts";
import type { Release } from "../version/release_list.ts";
import type { Registries } from "./registry/registries.ts";

/** Where the releases of one dependency come from. A kind of source leaves out what it cannot do. */
export interface Source {
  /** Sources with the same key have the same releases. */
  readonly key: string;
  /** In ascending order. Where releases are tags, it lists those of every prefix. */
  releases?(): Promise<readonly Release[]>;
  /** The commit that a tag names, if the tag exists. */
  resolveTag?(tag: string): Promise<string | undefined>;
  /** Fetches the module. Undefined if it is somewhere that only Terraform can reach. */
  open?(request: OpenRequest): Promise<ModuleFolder | undefined>;
}

export interface OpenRequest {
  /** What messages call the package. */
  readonly name: string;
  /** For a source whose address names no version. */
  readonly constraint?: Constraint;
  /** The subfolders named by the sources that led here. They lie below this source's own. */
  readonly below: readonly string[];
  /** The registry whose token goes with the download. */
  readonly tokenHost?: string;
}

/** A folder of a fetched module. */
export interface ModuleFolder {
  /** Absolute, with no links in it. */
  readonly folder: string;
  readonly package?: Package;
}

/** What the sources of one run share. */
export interface SourceContext {
  readonly machine: Machine;
  readonly engine: Engine;
  readonly registries: Registries;
  readonly tags: GitTags;
  /** Runs `fill` once for each key, with a path in the temporary folder, and returns that path. */
  fetchOnce(key: string, fill: (path: string) => Promise<unknown>): Promise<string>;
  /** Opens the source that a registry or a web page points to. */
  openReferred(source: string, request: OpenRequest): Promise<ModuleFolder | undefined>;
}
