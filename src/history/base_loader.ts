import { childOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { Folder, type Listing, Loader, type LoadSettings, type Package } from "../config/loader.ts";
import type { Module } from "../config/module.ts";
import type { CommitFiles } from "./commit_files.ts";

/** The tree at a commit. What has not changed is not read or parsed again. */
export class BaseLoader extends Loader {
  readonly #now: Loader;
  readonly #commit: CommitFiles;
  readonly #folders = new Map<string, Folder>();

  constructor(now: Loader, settings: LoadSettings, commit: CommitFiles) {
    super(now.root, settings, commit);
    this.#now = now;
    this.#commit = commit;
  }

  override folder(realPath: string, within?: Package): Folder {
    if (within) return super.folder(realPath, within);
    return remember(
      this.#folders,
      realPath,
      () => new BaseFolder(this, this.#now.folder(realPath), this.#commit),
    );
  }
}

class BaseFolder extends Folder {
  readonly #now: Folder;
  readonly #commit: CommitFiles;
  readonly #isSame: boolean;

  constructor(loader: Loader, now: Folder, commit: CommitFiles) {
    super(loader, now.realPath);
    this.#now = now;
    this.#commit = commit;
    this.#isSame = !commit.differsAt(now.realPath);
  }

  override get listing(): Listing {
    return this.#isSame ? this.#now.listing : super.listing;
  }

  override module(engine: Engine): Module {
    const isSame = this.#isSame && this.listing.irregular.length === 0;
    return isSame ? this.#now.module(engine) : super.module(engine);
  }

  override file(name: string): ConfigFile {
    const isSame = this.#isSame || !this.#commit.differsAt(childOf(this.realPath, name));
    // A link may lead to a file that has changed.
    return isSame && !this.listing.irregular.includes(name)
      ? this.#now.file(name)
      : super.file(name);
  }
}
