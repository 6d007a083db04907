import type { Rolldown } from "tsdown";

/**
 * Node 20 runs `{ ...state, added }` twenty times slower than `{ ...undefined, ...state, added }`, which means the same.
 * A literal that begins with a spread is cloned, and each field that is then added makes a new hidden class. The reducers
 * are written in that style, so the build rewrites it.
 */
export const fastSpreads: Rolldown.Plugin = {
  name: "fast-spreads",
  generateBundle(_options, bundle) {
    for (const chunk of Object.values(bundle)) {
      if (chunk.type !== "chunk" || !chunk.fileName.endsWith(".js")) continue;
      const { code } = chunk;
      const starts = [0, ...[...leadingSpreads(this.parse(code))].sort((a, b) => a - b)];
      chunk.code = starts.map((start, index) => code.slice(start, starts[index + 1])).join("...void 0, ");
    }
  },
};

/** Yields the position of each spread that begins an object literal, and that more fields follow. */
function* leadingSpreads(node: unknown): Generator<number> {
  if (typeof node !== "object" || node === null) return;
  if ("type" in node && node.type === "ObjectExpression" && "properties" in node) {
    const [first, second] = node.properties as { type: string; start: number }[];
    if (first?.type === "SpreadElement" && second) yield first.start;
  }
  for (const child of Object.values(node)) yield* leadingSpreads(child);
}
