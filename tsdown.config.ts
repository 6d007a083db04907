import { defineConfig } from "tsdown";

export default defineConfig(({ dts }) => ({
  // A build without declarations leaves the last ones in place, and the console too.
  clean: dts === false ? ["dist/*.js"] : true,
  entry: {
    index: "packages/holdpoint/src/index.ts",
    testing: "packages/testing/src/index.ts",
    cli: "apps/cli/src/cli.ts",
  },
  platform: "node",
  target: "node20.19",
  fixedExtension: false,
  loader: { ".lua": "text" },
  // The workspaces are private, so they go into the bundle. Everything else stays a dependency.
  deps: { alwaysBundle: [/^@holdpoint\//], onlyBundle: [] },
  dts: { eager: true, entry: ["packages/holdpoint/src/index.ts", "packages/testing/src/index.ts"] },
  tsconfig: "tsconfig.build.json",
  checks: { pluginTimings: false },
  logLevel: "warn",
}));
