// Where the schemas of one run come from: `-schemas`, the cache, or the provider itself.
import { attempt, Failure } from "../base/diagnostic.ts";
import { readLimited, realPath, statIfPresent } from "../base/disk.ts";
import { join } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { SourceFile } from "../base/source_file.ts";
import type { ProviderRelease } from "../lock/providers/package_resolver.ts";
import { variable } from "../net/machine.ts";
import { cacheFolder } from "../sources/packages/hash_cache.ts";
import { describeRelease, type ProviderSource } from "../sources/providers/provider_source.ts";
import type { Sources } from "../sources/sources.ts";
import { formatVersion } from "../version/version.ts";
import type { PackageSchemas } from "./package_schemas.ts";
import { ProviderSchema, storeInMemory, type TypeStore } from "./provider_schema.ts";
import { SchemaCache, sha256, stateOfFiles } from "./schema_cache.ts";
import { typesIn } from "./schema_document.ts";

export interface SchemaOptions {
  /** Holds `NAMESPACE/TYPE/VERSION.json`. */
  readonly folder?: string;
  /** Where packages come from. Without it, no provider is run. */
  readonly packages?: () => ProviderSource;
  progress(text: string): void;
}

export interface WantedSchema extends ProviderRelease {
  /** What a lock file records for this very version. */
  readonly hashes: readonly string[];
}

type Cache = Pick<SchemaCache, "get" | "put">;

const MAX_SCHEMA_BYTES = 256 * 1024 * 1024;

export class Schemas {
  readonly #sources: Sources;
  readonly #options: SchemaOptions;
  readonly #cache: SchemaCache;
  readonly #stores = new Map<string, Promise<TypeStore>>();
  readonly #schemas = new Map<TypeStore, ProviderSchema>();
  readonly #makers = new Map<boolean, Promise<PackageSchemas>>();

  constructor(sources: Sources, options: SchemaOptions) {
    this.#sources = sources;
    this.#options = options;
    this.#cache = new SchemaCache(cacheFolder((name) => variable(sources.machine, name)));
  }

  /** A schema with some of its types loaded. Throws a `Failure` if it cannot be had. */
  async of(wanted: WantedSchema, keys: readonly string[]): Promise<ProviderSchema> {
    const first = await this.#open(wanted, false);
    if (first.load(keys)) return first;
    const remade = await this.#open(wanted, true);
    remade.load(keys);
    return remade;
  }

  /** With `skipsCache`, the cache is not read: its entry is damaged, and gets replaced. */
  async #open(wanted: WantedSchema, skipsCache: boolean): Promise<ProviderSchema> {
    const cache: Cache = skipsCache
      ? { get: () => Promise.resolve(undefined), put: (...args) => this.#cache.put(...args) }
      : this.#cache;
    const { namespace, type } = wanted.address;
    const { folder, packages } = this.#options;
    const key = `${skipsCache} ${describeRelease(wanted)}`;
    const store = await remember(this.#stores, `${key} ${wanted.hashes}`, async () => {
      const path = folder && join(folder, namespace, type, `${formatVersion(wanted.version)}.json`);
      if (path && statIfPresent(path)) {
        return await remember(this.#stores, key, () => fromFile(path, wanted, cache));
      }
      if (packages) {
        const maker = await remember(this.#makers, skipsCache, () => this.#maker(packages()));
        return await maker.of(wanted, wanted.hashes, cache);
      }
      throw new Failure("not-found", `there is no ${path}`, {
        fix: "add the file, or add -providers to make the schema",
      });
    });
    return remember(this.#schemas, store, () => new ProviderSchema(store));
  }

  async #maker(source: ProviderSource): Promise<PackageSchemas> {
    const { PackageSchemas } = await import("./package_schemas.ts");
    const { openSession } = await import("../lock/session.ts");
    const { progress } = this.#options;
    return new PackageSchemas(openSession(this.#sources, progress), source, progress);
  }
}

/** A large schema takes long to parse, so these are cached too. */
async function fromFile(path: string, wanted: WantedSchema, cache: Cache): Promise<TypeStore> {
  const reading = <Result>(read: () => Result): Result => {
    const result = attempt(read);
    if (result instanceof Failure) {
      throw new Failure("unreadable", `cannot read ${path}: ${result.message}`);
    }
    return result;
  };
  if (!statIfPresent(path)?.isFile) {
    throw new Failure("unreadable", `${path} is not a regular file`);
  }
  const release = describeRelease(wanted);
  const byState = `${release} ${reading(() => stateOfFiles([realPath(path)]))}`;
  const unchanged = await cache.get([byState]);
  if (unchanged) return unchanged;
  const bytes = reading(() => readLimited(path, MAX_SCHEMA_BYTES));
  const byContent = `${release} file:${await sha256(bytes)}`;
  const stored = await cache.get([byContent]);
  // PowerShell's `>` writes UTF-16.
  const text = () => new SourceFile(path, bytes).wholeText();
  const types = stored ? undefined : typesIn(text(), wanted.address, path);
  await cache.put([byContent, byState], types);
  return stored ?? storeInMemory(types!);
}
