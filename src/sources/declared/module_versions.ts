// Opens versions of modules, each once, and from the cache where it can.
import { Failure, failureFrom } from "../../base/diagnostic.ts";
import { redact } from "../../base/redact.ts";
import { remember } from "../../base/remember.ts";
import { type Folder, Loader } from "../../config/loader.ts";
import type { ModuleCall } from "../../config/module.ts";
import { variable } from "../../net/machine.ts";
import type { Release } from "../../version/release_list.ts";
import { cacheFolder } from "../packages/hash_cache.ts";
import type { ModuleFolder } from "../source.ts";
import { callKey, type Sources } from "../sources.ts";
import { folderIn, isSufficient, type Snapshot, takeSnapshot } from "./snapshot.ts";
import { SnapshotCache } from "./snapshot_cache.ts";

export interface ModuleVersion {
  readonly call: ModuleCall;
  /** For a registry's module: the release that Terraform would install. */
  readonly release?: Release;
  readonly folder: Folder | Failure;
}

/** The code for a module that is somewhere that only Terraform can reach. */
export const OUT_OF_REACH = "module-not-installed";

export class ModuleVersions {
  readonly #sources: Sources;
  readonly #cache: SnapshotCache;
  readonly #progress: (text: string) => void;
  readonly #byCall = new Map<string, Promise<ModuleVersion>>();
  readonly #byContent = new Map<string, Promise<Snapshot | ModuleFolder | undefined>>();
  #done = 0;

  constructor(sources: Sources, progress: (text: string) => void) {
    this.#sources = sources;
    this.#progress = progress;
    this.#cache = new SnapshotCache(cacheFolder((name) => variable(sources.machine, name)));
  }

  /** With `isWhole`, the folder has all of its package, and not only what the module calls. */
  open(call: ModuleCall, isWhole = false): Promise<ModuleVersion> {
    return remember(this.#byCall, `${isWhole} ${callKey(call)}`, async () => {
      let release: Release | undefined;
      const folder = await Promise.try(async () => {
        release = await this.#sources.selectRelease(call);
        return await this.#folderOf(call, nameFor(call, release), isWhole);
      }).catch(failureFrom);
      this.#progress(`Reading module versions: ${++this.#done} of ${this.#byCall.size}`);
      return { call, release, folder };
    });
  }

  /** The top of the package that holds a call's module, if it can be fetched. */
  async openPackage(call: ModuleCall): Promise<Folder | undefined> {
    const { source, text } = call;
    if (source.type === "local") return undefined;
    const top = { ...call, text: `${text} (its package)`, source: { ...source, subdir: "" } };
    const { folder } = await this.open(top, true);
    return folder instanceof Failure ? undefined : folder;
  }

  async #folderOf(call: ModuleCall, name: string, isWhole: boolean): Promise<Folder> {
    const id = isWhole ? undefined : await this.#sources.identify(call);
    const found = id === undefined
      ? await this.#sources.open(call)
      : await remember(this.#byContent, id, () => this.#read(call, id));
    if (!found) throw new Failure(OUT_OF_REACH, `hclsemver cannot fetch ${name}`);
    if ("top" in found) return folderIn(found, name);
    const root = found.package?.root;
    return new Loader(root ?? found.folder)
      .folder(found.folder, root === undefined ? undefined : { root, name });
  }

  async #read(call: ModuleCall, id: string): Promise<Snapshot | ModuleFolder | undefined> {
    const cached = await this.#cache.get(id);
    if (cached && isSufficient(cached, id)) return cached;
    const fetched = await this.#sources.open(call);
    const snapshot = fetched?.package && takeSnapshot(fetched.folder, fetched.package);
    if (snapshot && fetched.contentId === id) await this.#cache.put(id, snapshot);
    return snapshot ?? fetched;
  }
}

function nameFor({ source }: ModuleCall, release: Release | undefined): string {
  if (source.type === "local") return source.path;
  if (source.type === "registry") {
    const { host, namespace, name, system } = source;
    return `${host ? `${host}/` : ""}${namespace}/${name}/${system}@${release?.name}`;
  }
  const ref = /(?:^|&)((?:ref|rev|tag|digest)=[^&]*)/.exec(source.query)?.[1];
  return redact(source.url) + (ref ? `?${ref}` : "");
}
