/** The value kept under `key`, which is made on first use. A promise is shared like any value. */
export function remember<Key, Value>(
  memory: Pick<Map<Key, Value>, "get" | "has"> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  const known = memory.get(key);
  if (known !== undefined || memory.has(key)) return known as Value;
  const value = make();
  memory.set(key, value);
  return value;
}

/** An object that keeps what is derived from it. A WeakMap with thousands of keys is much slower. */
export class Memo {
  #derived?: Map<unknown, unknown>;

  /** The result of `derive`, which runs only the first time. */
  once<Result>(derive: (self: this) => Result): Result {
    const derived = this.#derived ??= new Map();
    const known = derived.get(derive);
    if (known !== undefined || derived.has(derive)) return known as Result;
    const result = derive(this);
    derived.set(derive, result);
    return result;
  }

  forget(derive: (self: this) => unknown): void {
    this.#derived?.delete(derive);
  }
}
