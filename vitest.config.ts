import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defaultExclude, defineConfig, type TestProjectInlineConfiguration } from "vitest/config";
import { builtInModules } from "./scripts/built-in-modules.ts";
import { findPostgres } from "./test/support/postgres.ts";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const besideTheCode = ["{packages,apps,examples,templates,bench}/**/*.test.ts"];
const needsRedis = "{packages,apps}/**/*.redis.test.ts";
/** These use `vi.mock`, which only works on modules that are loaded afresh. */
const mockingModules = ["test/data/migration.test.ts", "packages/memory/src/search/graph.redis.test.ts"];
/** These run only with `npm run test:all`. The reports need the type declarations, which take long to build. */
const slow = [
  "test/{chaos,containers}/*.test.ts",
  "test/embed/next.test.ts",
  "test/faults/boundaries.test.ts",
  "test/simulation/faults.test.ts",
  "test/scale/{cluster,reshard,sentinel}.test.ts",
  "test/compatibility/reports.test.ts",
  "scripts/set-up.test.ts",
];
/** These run a second time, with an archive that takes every thread as soon as it rests. */
const alsoArchived = [
  "test/{agents,api,approvals,channels,chat,consent,files,outside,tenants,workflows}/*.test.ts",
  "test/data/{transfer,upkeep}.test.ts",
];
const globalSetup = "test/support/global-setup.ts";

function project(
  name: string,
  include: string[],
  exclude: string[],
  settings: TestProjectInlineConfiguration["test"] = {},
): TestProjectInlineConfiguration {
  return {
    extends: true,
    test: { name, include, exclude: [...defaultExclude, "examples/next/**", ...exclude], ...settings },
  };
}

export default defineConfig({
  plugins: [
    builtInModules,
    {
      name: "scripts-as-text",
      load: (id: string): string | undefined =>
        /\.(lua|sql)$/.test(id) ? `export default ${JSON.stringify(readFileSync(id, "utf8"))}` : undefined,
    },
  ],
  test: {
    // The examples import the package by its name, as users do.
    alias: [
      { find: /^holdpoint$/, replacement: source("packages/holdpoint/src/index.ts") },
      { find: /^holdpoint\/client$/, replacement: source("packages/client/src/browser.ts") },
      { find: /^holdpoint\/embed$/, replacement: source("apps/embed/src/index.ts") },
      { find: /^holdpoint\/memory$/, replacement: source("packages/memory/src/pgvector/index.ts") },
      { find: /^holdpoint\/testing$/, replacement: source("packages/testing/src/index.ts") },
    ],
    // Tests of the examples use the stand-in, whatever key the shell has.
    env: { OPENAI_API_KEY: "", OPENAI_BASE_URL: "" },
    // Generous on purpose: tests wait for conditions, and these only end one that would hang.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 }, requireAssertions: true },
    // Tests spend much of their time waiting, so there is one worker more than there are cores.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    // A worker loads the source once for all of its files, so a test must put back any global that it changes.
    isolate: false,
    unstubEnvs: true,
    restoreMocks: true,
    projects: [
      project("unit", besideTheCode, [needsRedis, ...slow]),
      project("integration", ["test/**/*.test.ts", needsRedis], [...slow, ...mockingModules], {
        globalSetup,
      }),
      project("isolated", mockingModules, [], { globalSetup, isolate: true }),
      project("slow-archived", findPostgres() ? alsoArchived : [], [], {
        globalSetup,
        provide: { archivesEverything: true },
      }),
      project("slow", slow, [], { globalSetup }),
    ],
  },
});
