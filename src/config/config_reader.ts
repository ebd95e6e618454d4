import { attempt, failureFrom } from "../base/attempt.ts";
import { causeOf, Failure } from "../base/diagnostic.ts";
import { SourceFile } from "../base/source_file.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../base/limits.ts";
import { join, relative, resolve } from "../base/path.ts";
import { pathBelow, toSlashes } from "../base/real_path.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "./engine.ts";
import { fileKind, isOverrideFile, readByEngine } from "./file_kind.ts";
import { readLimited } from "../base/read_file.ts";
import { readDeclarations } from "./declarations.ts";
import { mergeModule, type Module } from "./module.ts";

/** A folder of configuration. */
export interface Location {
  /** Absolute, with no links in it. */
  readonly folder: string;
  /** The download that it is part of. Its local module calls must stay within `root`. */
  readonly package?: { readonly root: string; readonly name: string };
}

/** New content for files, by their real paths below the tree. It stands in for what is on disk. */
export type EditedFiles = ReadonlyMap<string, Uint8Array>;

/** Reads the modules of a tree, and those that it calls, each once. It takes no notice of `ignore`. */
export class ConfigReader {
  /** The tree: absolute, with no links in it. */
  readonly root: string;
  readonly engine: Engine;
  readonly #edited: EditedFiles;
  readonly #listings = new Map<string, ReadonlyMap<string, Deno.DirEntry>>();
  readonly #modules = new Map<string, Module | Failure>();
  readonly #realFolders = new Map<string, string>();

  constructor(root: string, engine: Engine, edited: EditedFiles = new Map()) {
    this.root = root;
    this.engine = engine;
    this.#edited = edited;
  }

  /** The location of a folder of the tree. */
  at(folder: string): Location {
    return { folder: resolve(this.root, folder) };
  }

  /** How messages name a folder, or a file in it. */
  labelOf(location: Location, name = ""): string {
    const { folder, package: within } = location;
    const path = toSlashes(relative(within?.root ?? this.root, join(folder, name)));
    return within ? `${within.name}//${path}` : path || ".";
  }

  /** Where a path leads from a folder. As in Terraform, `..` is taken before links are followed. */
  follow(from: Location, path: string): Location {
    const target = resolve(from.folder, path);
    if (from.package && pathBelow(from.package.root, target) === undefined) {
      throw new Failure("module-escapes", `"${path}" leads out of ${from.package.name}`, {
        fix: "name the package's top folder in its source, and the module after //",
      });
    }
    try {
      return { ...from, folder: remember(this.#realFolders, target, () => realFolder(target)) };
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      const message = `the module "${path}" cannot be read: ${causeOf(error)}`;
      throw new Failure("module-missing", message, { fix: "correct the source" });
    }
  }

  /** What a folder holds, in name order. */
  entries(location: Location): ReadonlyMap<string, Deno.DirEntry> {
    return remember(this.#listings, location.folder, () => {
      try {
        const entries = [...Deno.readDirSync(location.folder)];
        entries.sort((a, b) => a.name < b.name ? -1 : 1);
        return new Map(entries.map((entry) => [entry.name, entry]));
      } catch (error) {
        throw failureFrom(error, { file: this.labelOf(location) });
      }
    });
  }

  fileNames(location: Location): string[] {
    const entries = [...this.entries(location).values()];
    return entries.filter(({ isDirectory }) => !isDirectory).map(({ name }) => name);
  }

  /** The files of a folder that the engine takes as configuration. */
  configurationNames(location: Location): string[] {
    return readByEngine(this.fileNames(location).filter(fileKind), this.engine);
  }

  file(location: Location, name: string): SourceFile {
    const label = this.labelOf(location, name);
    try {
      let path = join(location.folder, name);
      if (!this.entries(location).get(name)?.isFile) {
        // Opening a pipe would never return.
        if (!Deno.statSync(path).isFile) throw new Error("it is not a regular file");
        path = Deno.realPathSync(path);
      }
      const edited = this.#edited.size > 0 && this.#edited.get(pathBelow(this.root, path) ?? "");
      return new SourceFile(label, edited || readLimited(path, MAX_TERRAFORM_FILE_BYTES));
    } catch (error) {
      throw failureFrom(error, { file: label });
    }
  }

  /** The module in a folder. With several, a later one's files replace those of the same name. */
  module(...layers: Location[]): Module {
    const key = layers.map(({ folder }) => folder).join("\0");
    const module = remember(this.#modules, key, () => attempt(() => this.#read(layers)));
    if (module instanceof Failure) throw module;
    return module;
  }

  #read(layers: readonly Location[]): Module {
    const homes = new Map<string, Location>();
    for (const layer of layers) {
      for (const name of this.configurationNames(layer)) homes.set(name, layer);
    }
    const names = readByEngine([...homes.keys()].sort(), this.engine);
    const read = (name: string) => readDeclarations(this.file(homes.get(name)!, name));
    return mergeModule({
      primary: names.filter((name) => !isOverrideFile(name)).map(read),
      overrides: names.filter(isOverrideFile).map(read),
    }, this.engine);
  }
}

function realFolder(path: string): string {
  if (!Deno.statSync(path).isDirectory) throw new Error("it is not a folder");
  return Deno.realPathSync(path);
}
