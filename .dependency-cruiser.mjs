// The rules for imports, which `npm run lint:imports` checks. docs/internals/architecture.md draws them.

const adapters = ["models", "channels", "memory"];
const belowApps = [
  "core",
  "store",
  "archive",
  ...adapters,
  "sdk",
  "runtime",
  "operations",
  "client",
  "holdpoint",
  "setup",
  "testing",
];

/** For each workspace, the other workspaces that it may import. */
const mayImport = {
  "packages/core": [],
  "packages/store": ["core"],
  "packages/archive": ["core", "store"],
  "packages/models": ["core"],
  "packages/channels": ["core"],
  "packages/memory": ["core", "store", "archive", "models"],
  "packages/sdk": ["core", ...adapters],
  "packages/runtime": ["core", "store", ...adapters, "sdk"],
  "packages/operations": ["core", "store", "channels"],
  "packages/client": ["core"],
  "packages/holdpoint": ["core", ...adapters, "sdk", "runtime", "client"],
  "packages/setup": ["core", "store", "archive", "channels"],
  "packages/testing": ["core", "store", ...adapters, "sdk", "runtime", "operations", "client"],
  "apps/server": ["core", "store", "channels", "memory", "operations", "client"],
  "apps/worker": belowApps,
  "apps/embed": [...belowApps, "server", "worker"],
  "apps/cli": [...belowApps, "server", "worker"],
  "apps/console": ["core"],
};

const inAWorkspace = "^(packages|apps)/";

export default {
  forbidden: [
    { name: "no-circles", severity: "error", from: {}, to: { circular: true } },
    { name: "unresolved", severity: "error", from: {}, to: { couldNotResolve: true, pathNot: "^virtual:" } },
    ...Object.entries(mayImport).map(([folder, others]) => ({
      name: `imports-of-${folder}`,
      severity: "error",
      from: { path: `^${folder}/` },
      to: {
        path: inAWorkspace,
        pathNot: [`^${folder}/`, ...others.map((name) => `^(packages|apps)/${name}/`)],
      },
    })),
    {
      name: "workspace-missing-from-the-table",
      severity: "error",
      from: { path: inAWorkspace, pathNot: Object.keys(mayImport).map((folder) => `^${folder}/`) },
      to: {},
    },
    {
      name: "other-workspaces-by-name-only",
      severity: "error",
      from: { path: "^((?:packages|apps)/[^/]+)/" },
      to: { dependencyTypes: ["local"], dependencyTypesNot: ["aliased"], pathNot: ["^$1/", "\\.d\\.ts$"] },
    },
    {
      name: "runs-in-a-browser",
      severity: "error",
      from: { path: "^(packages/(core|client)|apps/console)/" },
      to: { dependencyTypes: ["core"] },
    },
    {
      name: "zod-is-the-only-library-of-core",
      severity: "error",
      from: { path: "^packages/core/" },
      to: { path: "node_modules/", pathNot: "node_modules/zod/" },
    },
    {
      name: "no-http-in-operations",
      severity: "error",
      from: { path: "^packages/operations/" },
      to: { path: "node_modules/@?hono" },
    },
  ],
  options: {
    // Imports of types count too: a reader has to follow them like any other.
    tsPreCompilationDeps: true,
    exclude: "\\.test\\.tsx?$",
    doNotFollow: "node_modules",
    enhancedResolveOptions: {
      exportsFields: ["exports"],
      conditionNames: ["import", "node", "default", "types"],
    },
  },
};
