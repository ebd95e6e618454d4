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
