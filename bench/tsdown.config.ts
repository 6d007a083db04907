import { defineConfig } from "tsdown";

// Bundled, so that no TypeScript loader runs in a process that is timed.
export default defineConfig({
  entry: {
    main: "src/main.ts",
    trial: "src/trial.ts",
    agents: "src/engines/holdpoint-agents.ts",
    "growth-agents": "src/engines/growth-agents.ts",
    "crowding-agents": "src/engines/crowding-agents.ts",
    "files-agents": "src/engines/files-agents.ts",
  },
  platform: "node",
  tsconfig: false,
  dts: false,
  deps: { alwaysBundle: [/^@holdpoint\//], neverBundle: [/^(?!@holdpoint\/)[^./]/] },
  // Holdpoint as it is built, and its own copy of zod in place of the one that LangGraph brings.
  outputOptions: {
    paths: {
      holdpoint: "../../dist/index.js",
      "holdpoint/embed": "../../dist/embed.js",
      zod: "../../node_modules/zod/index.js",
    },
  },
  logLevel: "warn",
});
