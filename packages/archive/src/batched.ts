/** Gathers the keys that are asked for in one tick, and loads them with one call. */
export function batched<Value>(
  load: (keys: string[]) => Promise<Map<string, Value>>,
): (key: string) => Promise<Value | undefined> {
  let batch: { keys: Set<string>; loaded: Promise<Map<string, Value>> } | undefined;
  return async (key) => {
    if (!batch) {
      const keys = new Set<string>();
      const loaded = new Promise((resolve) => setImmediate(resolve)).then(() => {
        batch = undefined;
        return load([...keys]);
      });
      batch = { keys, loaded };
    }
    batch.keys.add(key);
    return (await batch.loaded).get(key);
  };
}
