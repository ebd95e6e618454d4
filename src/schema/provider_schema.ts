import { Field } from "./field.ts";
import { type Mode, typeKey } from "./schema_document.ts";

/** Where the JSON of each type is kept. */
export interface TypeStore {
  keys(): Iterable<string>;
  has(key: string): boolean;
  /** Undefined if the store is damaged. */
  read(key: string): string | undefined;
}

export function storeInMemory(types: ReadonlyMap<string, string>): TypeStore {
  return { keys: () => types.keys(), has: (key) => types.has(key), read: (key) => types.get(key) };
}

/** The schema of one version of a provider. Only the types that are asked for are read. */
export class ProviderSchema {
  readonly #store: TypeStore;
  readonly #loaded = new Map<string, Field>();

  constructor(store: TypeStore) {
    this.#store = store;
  }

  /** Reads some types, by their `typeKey`. False if the store is damaged. */
  load(keys: Iterable<string>): boolean {
    for (const key of keys) {
      if (this.#loaded.has(key) || !this.#store.has(key)) continue;
      const text = this.#store.read(key);
      if (text === undefined) return false;
      this.#loaded.set(key, new Field(key, JSON.parse(text)));
    }
    return true;
  }

  /** A type that has been loaded. Undefined if the provider lacks it. */
  get(key: string): Field | undefined {
    return this.#loaded.get(key);
  }

  typeNames(mode: Mode): string[] {
    const prefix = typeKey(mode, "");
    return [...this.#store.keys()].flatMap((key) =>
      key.startsWith(prefix) ? key.slice(prefix.length) : []
    );
  }
}
