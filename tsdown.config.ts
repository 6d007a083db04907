import { defineConfig } from "tsdown";
import { builtInModules } from "./scripts/built-in-modules.ts";
import { fastSpreads } from "./scripts/fast-spreads.ts";

const libraries = {
  index: "packages/holdpoint/src/index.ts",
  client: "packages/client/src/browser.ts",
  embed: "apps/embed/src/index.ts",
  memory: "packages/memory/src/pgvector/index.ts",
  testing: "packages/testing/src/index.ts",
};

export default defineConfig(({ dts }) => ({
  // A build without declarations leaves the last ones in place.
  clean: dts === false ? ["dist/*.js"] : true,
  entry: { ...libraries, cli: "apps/cli/src/cli.ts" },
  plugins: [builtInModules, fastSpreads],
  platform: "node",
  target: "node20.19",
  fixedExtension: false,
  loader: { ".lua": "text", ".sql": "text" },
  // The workspaces are private, so they go into the bundle. Everything else stays a dependency.
  deps: { alwaysBundle: [/^@holdpoint\//], onlyBundle: [] },
  dts: { eager: true, entry: Object.values(libraries) },
  tsconfig: "tsconfig.build.json",
  checks: { pluginTimings: false },
  logLevel: "warn",
}));
