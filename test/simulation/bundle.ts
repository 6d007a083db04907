import { mkdirSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { build } from "tsdown";
import { faults } from "./faults.ts";

const repo = join(import.meta.dirname, "../..");

/** A pattern for this code, wherever the formatter has broken its lines. */
function loosely(code: string) {
  return (code.match(/\w+|\S/g) ?? []).map((token) => token.replace(/\W/, "\\$&")).join("\\s*");
}

/** Lets `globalThis.fault` switch each fault on, and insists that each applies to exactly one place in the source. */
function switchableFaults() {
  const changes = Object.entries(faults).flatMap(([name, fault]) =>
    fault.changes.map(([right, wrong]) => {
      const [, before = "", expression = right, after = ""] = /^(.*)«(.*)»(.*)$/s.exec(right) ?? [];
      const switched = `(globalThis.fault === "${name}" ? (${wrong}) : (${expression}))`;
      const from = new RegExp(`(${loosely(before)})\\s*${loosely(expression)}(?=\\s*${loosely(after)})`, "g");
      return { name, right, from, switched, places: 0 };
    }),
  );
  return {
    name: "switchable-faults",
    transform(source: string, id: string) {
      if (!id.startsWith(join(repo, "packages"))) return undefined;
      return changes.reduce((text, change) => {
        return text.replace(change.from, (_, before) => {
          change.places++;
          return `${before} ${change.switched}`;
        });
      }, source);
    },
    buildEnd() {
      for (const { name, right, places } of changes)
        if (places !== 1)
          throw new Error(`The fault ${name} fits ${places} places. Correct \`${right}\` in faults.ts.`);
    },
  };
}

/** Bundles the simulation with the product's source, and returns the folder of its `stories.mjs`. */
export async function bundle({ withFaults = false } = {}) {
  // Inside node_modules, so that the bundle finds the product's dependencies.
  const cache = join(repo, "node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const outDir = mkdtempSync(join(cache, "simulation-"));
  await build({
    config: false,
    cwd: repo,
    entry: join(import.meta.dirname, "stories.ts"),
    outDir,
    platform: "node",
    fixedExtension: false,
    dts: false,
    loader: { ".lua": "text" },
    deps: { alwaysBundle: [/^@holdpoint\//], onlyBundle: [] },
    plugins: withFaults ? [switchableFaults()] : [],
    outputOptions: { entryFileNames: "[name].mjs", chunkFileNames: "[name]-[hash].mjs" },
    checks: { pluginTimings: false },
    logLevel: "error",
  });
  return outDir;
}
