import {
  attempt,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  type Place,
} from "../base/diagnostic.ts";
import { childOf, folderOf, join, nameOf, pathBelow, relative, resolve } from "../base/path.ts";
import { Memo, remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import { beyond, type Boundary, refusalToRead } from "./boundary.ts";
import { ConfigFile, StackFile, TestFile } from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { fileKind, isOverrideFile, readByEngine } from "./file_kind.ts";
import { diskWithReadAhead, type Files } from "./files.ts";
import { Module } from "./module.ts";
import { FileContent } from "./parsed_file.ts";
import type { TierOf } from "./tiers.ts";

/** A fetched module package. The local module calls in it must stay below `root`. */
export interface Package {
  readonly root: string;
  /** What messages call it. */
  readonly name: string;
}

/** New content for files of the tree, by their real paths relative to it. */
export type EditedFiles = Pick<ReadonlyMap<string, Uint8Array>, "get" | "size">;

/** What the user tells the evaluator. */
export interface LoadSettings {
  /** The only environment variables that are known. */
  readonly env: ReadonlyMap<string, string>;
  readonly varFiles: readonly VarFilePattern[];
  readonly tiers: readonly string[];
  readonly tierOf: TierOf;
  /** With `-as`: the one tier that counts. What has no tier is taken as this one's. */
  readonly asTier?: string;
  /** The names of the `generate` blocks that are taken to change no provider. */
  readonly ignoreGenerated: readonly string[];
  /** The real paths that may stand in for the checkout of a tree with no `.git`, the best first. */
  readonly projectFolders?: readonly string[];
  /** The remote units of stacks that have been fetched, by the folder that each is generated in. */
  readonly fetchedUnits?: ReadonlyMap<string, { folder: string; package?: Package }>;
}

/** A glob for a root's var files. */
export interface VarFilePattern {
  readonly place: Place;
  /** The folders before its first wildcard, relative to the root. */
  readonly base: string;
  /** How many folders below `base` a match can be. */
  readonly depth: number;
  readonly hasWildcard: boolean;
  /** Tests a path below `base`. */
  readonly matches: (path: string) => boolean;
}

export const NO_SETTINGS: LoadSettings = {
  env: new Map(),
  varFiles: [],
  tiers: [],
  tierOf: () => null,
  ignoreGenerated: [],
};

/** Loads folders, inside the tree and outside it, each once. It takes no notice of `ignore`. */
export class Loader {
  /** The tree: absolute, with no links in it. */
  readonly root: string;
  readonly settings: LoadSettings;
  readonly files: Files;
  /** Set for a view of the tree after edits: the view before them, and the edits. */
  readonly origin?: { readonly loader: Loader; readonly edited: EditedFiles };
  /** The real paths of the files that expressions have read so far, relative to the tree. */
  readonly opened = new Set<string>();
  readonly #targets = new Map<string, ReturnType<Files["follow"]> | Failure>();
  readonly #folders = new Map<string, Folder>();
  #boundary?: Boundary;

  constructor(
    root: string,
    settings = NO_SETTINGS,
    files: Files = diskWithReadAhead(),
    origin?: Loader["origin"],
  ) {
    this.settings = settings;
    this.root = root;
    this.files = files;
    this.origin = origin;
  }

  /** The same tree after some edits, whether or not they are written. It parses only those files. */
  after(edited: EditedFiles): Loader {
    return edited.size === 0
      ? this
      : new Loader(this.root, this.settings, this.files, { loader: this, edited });
  }

  /** What may be read, apart from fetched packages. */
  get boundary(): Boundary {
    if (this.#boundary) return this.#boundary;
    const checkout = nearestCheckout(this.at(""));
    const holdsTree = (top: string) =>
      top !== folderOf(top) && pathBelow(top, this.root) !== undefined;
    return this.#boundary = checkout === undefined
      ? { top: this.settings.projectFolders?.find(holdsTree) ?? this.root, kind: "folder" }
      : { top: checkout, kind: "checkout" };
  }

  /** A folder of the tree, by its path relative to it. */
  at(path: string): Folder {
    if (path.startsWith("..")) return this.folder(resolve(this.root, path));
    return this.folder(path === "" ? this.root : childOf(this.root, path));
  }

  /** Where an absolute path leads once every link is followed. */
  follow(path: string): ReturnType<Files["follow"]> | Failure {
    return this.origin?.loader.follow(path) ??
      remember(this.#targets, path, () => attempt(() => this.files.follow(path)));
  }

  /** `realPath` is absolute, with no links in it. */
  folder(realPath: string, within?: Package): Folder {
    let folder = this.#folders.get(realPath);
    if (!folder) this.#folders.set(realPath, folder = new Folder(this, realPath, within));
    return folder;
  }
}

export interface Listing {
  /** In name order. Links are here too, wherever they lead. */
  readonly fileNames: readonly string[];
  readonly folderNames: readonly string[];
  /** Those of `fileNames` that are links, pipes or the like. */
  readonly irregular: readonly string[];
  readonly hasOverrides: boolean;
  readonly fault?: Diagnostic;
}

export class Folder extends Memo {
  readonly loader: Loader;
  /** Absolute, with no links in it. */
  readonly realPath: string;
  /** As reports name it: relative to the tree, and empty at its top. */
  readonly path: string;
  readonly package?: Package;
  // Made on first use. An older map would keep forgotten files alive until a full collection.
  #files?: Map<string, ConfigFile>;
  #modules?: Partial<Record<Engine | "stack", Module>>;
  #kept?: readonly SourceFile[];
  #listing?: Listing;
  #parent?: Folder;
  #isInside?: boolean;

  constructor(loader: Loader, realPath: string, within?: Package) {
    super();
    this.loader = loader;
    this.realPath = realPath;
    this.package = within;
    const path = relative(within?.root ?? loader.root, realPath);
    this.path = within ? `${within.name}//${path}` : path;
  }

  get listing(): Listing {
    return this.#listing ??= this.#before()?.listing ?? this.#list();
  }

  /** The top of the file system is its own parent. */
  get parent(): Folder {
    return this.#parent ??= this.loader.folder(folderOf(this.realPath), this.package);
  }

  /** One of the folders in the listing. */
  child(name: string): Folder {
    const child = this.loader.folder(childOf(this.realPath, name), this.package);
    child.#parent ??= this;
    return child;
  }

  get boundary(): Boundary {
    return this.package ? { top: this.package.root, kind: "package" } : this.loader.boundary;
  }

  has(fileName: string): boolean {
    return isAmong(this.listing.fileNames, fileName);
  }

  file(name: string): ConfigFile {
    let file = this.#files?.get(name);
    if (!file) (this.#files ??= new Map()).set(name, file = this.#open(name));
    return file;
  }

  #open(name: string): ConfigFile {
    const path = childOf(this.path, name);
    const before = this.#before()?.file(name);
    const kind = fileKind(name);
    const File = kind === "stack" ? StackFile : kind === "test" ? TestFile : ConfigFile;
    if (!before) return new File(path, this.#content(name, path));
    const edited = this.loader.origin!.edited.get(before.content.name);
    return edited
      ? new File(path, new FileContent(before.content.name, { read: () => edited }))
      : before;
  }

  /**
   * Frees what was parsed. The files in `kept` are not read from the disk again, so the folder stays
   * as it was even after they have been edited.
   */
  forgetFiles(kept: readonly SourceFile[]): void {
    this.#files = this.#modules = undefined;
    this.#kept = kept;
  }

  /** False after `forgetFiles`, until a file is asked for again. */
  get hasOpenFiles(): boolean {
    return this.#files !== undefined;
  }

  /** The names of the files that an engine takes as configuration. */
  configurationNames(engine: Engine): string[] {
    return readByEngine(this.listing.fileNames, engine);
  }

  module(engine: Engine): Module {
    const files = () => this.configurationNames(engine).map((name) => this.file(name));
    return (this.#modules ??= {})[engine] ??= new Module(files(), engine);
  }

  /** The Terraform stack that the folder holds, if it holds one. */
  get stack(): Module | undefined {
    const names = this.listing.fileNames.filter((name) => fileKind(name) === "stack");
    if (names.length === 0) return undefined;
    return (this.#modules ??= {}).stack ??= new Module(
      names.map((name) => this.file(name)),
      "terraform",
    );
  }

  /** The folder that a local source names. As in Terraform, `..` is taken before links are. */
  follow(source: string): Folder | Failure {
    const path = resolve(this.realPath, source);
    const escapes = (one: string) => this.package && beyond(this.boundary, one) !== undefined;
    const target = escapes(path) ? undefined : this.loader.follow(path);
    if (!target || !(target instanceof Failure) && escapes(target.path)) {
      return new Failure("module-escapes", `"${source}" leads out of ${this.package!.name}`, {
        fix: "name the package's top folder in its source, and the module after //",
      });
    }
    if (!(target instanceof Failure) && target.isDirectory) {
      return this.loader.folder(target.path, this.package);
    }
    const cause = target instanceof Failure ? target.message : "it is not a folder";
    const message = `the module "${source}" cannot be read: ${cause}`;
    return new Failure("module-missing", message, { fix: "correct the source" });
  }

  #before(): Folder | undefined {
    return this.loader.origin?.loader.folder(this.realPath, this.package);
  }

  #list(): Listing {
    const fileNames: string[] = [];
    const folderNames: string[] = [];
    const irregular: string[] = [];
    const failure = attempt(() => {
      for (const { name, isFile, isDirectory } of this.loader.files.list(this.realPath)) {
        (isDirectory ? folderNames : fileNames).push(name);
        if (!isDirectory && !isFile) irregular.push(name);
      }
    });
    const fault = failure instanceof Failure
      ? diagnosticFrom(failure, { file: this.path || "." })
      : undefined;
    const hasOverrides = fileNames.some(isOverrideFile);
    // Every listing is kept, and a copy takes less memory than an array that has grown.
    return {
      fileNames: fileNames.toSorted(),
      folderNames: folderNames.toSorted(),
      irregular,
      hasOverrides,
      fault,
    };
  }

  /** Every file of the model is read through here, whatever `Files` is behind the loader. */
  #content(name: string, label: string): FileContent {
    const kept = this.#kept?.find((source) => source.name === label);
    if (kept) return FileContent.of(kept);
    const { files } = this.loader;
    const path = childOf(this.realPath, name);
    const isRegular = !this.listing.irregular.includes(name) && this.has(name);
    // Asking once for the folder spares most files the question. `.git` may be a file too.
    this.#isInside ??= beyond(this.boundary, this.realPath) === undefined;
    if (isRegular && this.#isInside && name[0] !== ".") return new FileContent(label, files, path);
    const { boundary } = this;
    const unreadable = (failure: Failure) => unreadableContent(label, failure);
    if (isRegular) {
      const refusal = refusalToRead(boundary, path, false);
      return refusal ? unreadable(refusal) : new FileContent(label, files, path, !this.#isInside);
    }
    // A name that is not listed may still be a link, where the file system ignores case.
    const target = attempt(() => files.follow(path));
    if (target instanceof Failure) {
      const fix = "repair the link, or ignore it";
      return unreadable(
        this.has(name) ? new Failure("io", "the link leads to no file", { fix }) : target,
      );
    }
    // Opening a pipe would never return.
    if (!target.isFile) return unreadable(new Failure("io", "it is not a regular file"));
    const refusal = refusalToRead(boundary, target.path, true);
    if (refusal) return unreadable(refusal);
    if (target.path === path) return new FileContent(label, files, path, !this.#isInside);
    return this.loader.folder(folderOf(target.path), this.package).file(nameOf(target.path))
      .content;
  }
}

/** Searches sorted names by halves, since a folder may have many thousands. */
function isAmong(names: readonly string[], name: string): boolean {
  let low = 0;
  for (let high = names.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (names[middle]! < name) low = middle + 1;
    else high = middle;
  }
  return names[low] === name;
}

function unreadableContent(label: string, failure: Failure): FileContent {
  return new FileContent(label, {
    read() {
      throw failure;
    },
  });
}

/** The top of the git checkout that holds a folder. */
export function nearestCheckout(folder: Folder): string | undefined {
  return folder.once(findCheckout);
}

function findCheckout(folder: Folder): string | undefined {
  if (holds(folder, ".git")) return folder.realPath;
  return folder.parent === folder ? undefined : nearestCheckout(folder.parent);
}

/** Whether anything is at a path from a folder. In the tree, the folder's listing tells. */
export function holds(folder: Folder, path: string): boolean {
  const { loader, realPath } = folder;
  if (path.includes("/") || pathBelow(loader.root, realPath) === undefined) {
    return existsQuietly(loader, join(realPath, path));
  }
  return folder.has(path) || folder.listing.folderNames.includes(path);
}

/** Above the tree, the program may have no permission to look. */
function existsQuietly(loader: Loader, path: string): boolean {
  try {
    return !(loader.follow(path) instanceof Failure);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) return false;
    throw error;
  }
}

/** The module that results when the files of later folders replace those of the same name. */
export function overlaidModule(layers: readonly Folder[], engine: Engine): Module {
  const used = layers.filter((layer) => layer.configurationNames(engine).length > 0);
  if (used.length <= 1) return (used[0] ?? layers[0]!).module(engine);
  const homes = new Map(
    used.flatMap((layer) => layer.configurationNames(engine).map((name) => [name, layer] as const)),
  );
  const names = readByEngine([...homes.keys()].sort(), engine);
  return new Module(names.map((name) => homes.get(name)!.file(name)), engine);
}
