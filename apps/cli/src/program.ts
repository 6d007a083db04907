import { existsSync } from "node:fs";
import { Command, Option } from "commander";
import { commaSeparated, declare, withSheetOptions, withTenant } from "./declare.ts";
import { declareRemote } from "./declare-remote.ts";
import { version } from "./package.ts";

// Each command is loaded only when it runs, so that --help answers at once.

export const program = new Command("holdpoint")
  .description("Run LLM agents that stop for a person and survive any crash.")
  .version(version)
  .showHelpAfterError("Add --help to see how it is used.")
  // Wrong usage exits with 2, so that it can be told apart from a failed command, which exits with 1.
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .hook("preAction", async () => {
    if (existsSync(".env")) (await import("./process/env-file.ts")).loadEnvFile();
    if (Object.entries(process.env).some(([name, value]) => value && /^https?_proxy$/i.test(name)))
      (await import("./process/proxy.ts")).useProxy();
  });

const config = ["-c, --config <file>", "the config file (default: holdpoint.config.ts)"] as const;

program.commandsGroup("Getting started:").helpCommand(true);

declare(program, "init", "Make a working project, and overwrite nothing", "holdpoint init my-agents")
  .argument("[folder]", "where", ".")
  .addOption(
    new Option("--provider <name>", "whose model the agent uses")
      .choices(["openai", "anthropic", "google", "gemini"])
      .default("openai"),
  )
  .action(async (folder, options) => (await import("./commands/init.ts")).init(folder, options));

declare(program, "dev", "Run a private Redis, a server and a worker", "holdpoint dev --example")
  .option(...config)
  .addOption(new Option("--example", "run the example agents, and start a refund").conflicts("config"))
  .action(async (options) => (await import("./commands/dev.ts")).dev(options));

declare(program, "demo", "Tell the story of one refund, in the terminal", "holdpoint demo --yes")
  .option("-y, --yes", "approve without asking")
  .action(async (options) => (await import("./commands/demo.ts")).demo(options));

declareRemote(program.commandsGroup("Talking to a server:"));

program.commandsGroup("Running a deployment:");

declare(
  program,
  "server",
  "Serve the API, the console and the answer pages",
  "HOLDPOINT_ADMIN_KEY=… holdpoint server",
).action(async () => (await import("./commands/server.ts")).server());

declare(
  program,
  "worker",
  "Run the threads of the agents in a config",
  "REDIS_URL=redis://localhost holdpoint worker",
)
  .option(...config)
  .action(async (options) => (await import("./commands/worker.ts")).worker(options));

declare(program, "doctor", "Check Redis, workers, models and stored data", "holdpoint doctor --skip-model")
  .option(...config)
  .option("--skip-model", "make no call to the config's models")
  .option("--repair", "mend snapshots, indexes and records that disagree")
  .option("--json", "print the findings as JSON")
  .action(async (options) => (await import("./commands/doctor.ts")).doctor(options));

declare(
  program,
  "replay",
  "Try a new config on the threads in flight",
  "holdpoint replay --config next.config.ts",
)
  .option(...config)
  .option("-a, --agent <name>", "only this agent's threads, and their descendants")
  .option("--json", "print the findings as JSON")
  .addHelpText(
    "after",
    "\nIt runs no tool and writes nothing. It exits with 1 if any thread would ask again or stop.",
  )
  .action(async (options) => (await import("./commands/replay.ts")).replay(options));

declare(program, "export", "Write all stored data to a file", "holdpoint export backup.jsonl")
  .argument("<file>", "a new JSON Lines file")
  .option("--tenant <name>", "only this tenant's data")
  .action(async (file, options) => (await import("./commands/transfer.ts")).exportTo(file, options));

declare(program, "import", "Add what an export holds, and overwrite nothing", "holdpoint import backup.jsonl")
  .argument("<file>", "what `export` wrote")
  .action(async (file) => (await import("./commands/transfer.ts")).importFrom(file));

const memory = declare(program, "memory", "Look after long-term memories", "holdpoint memory reembed");

declare(
  memory,
  "reembed",
  "Move memories to their agent's new embedder",
  "holdpoint memory reembed -a support",
)
  .option(...config)
  .option("-a, --agent <name>", "only this agent's kind of scope, with its embedder")
  .option("--scope <scope>", "only this scope")
  .action(async (options) => (await import("./commands/memory.ts")).reembedMemories(options));

withTenant(declare(memory, "forget", "Delete every memory of a scope", "holdpoint memory forget user:ana"))
  .argument("<scope>", "agent:NAME, user:ID or custom:TEXT")
  .action(async (scope) => (await import("./commands/memory.ts")).forgetMemories(scope));

program.commandsGroup("Scoring an agent:");

withSheetOptions(
  declare(
    program,
    "eval",
    "Run a file of cases, here and without Redis",
    "holdpoint eval tickets.csv --agent triage",
  ),
)
  .argument("<file>", "JSON Lines, a JSON array or CSV: input, and expected, contains, calls or status")
  .option(...config)
  .option("-a, --agent <name>", "the agent or workflow, if the config has several")
  .option("--min-accuracy <share>", "exit with 4 below this", "100%")
  .option("--compare <run>", "an earlier run's folder, or its run.json")
  .option("--out <folder>", "where to save this run (default: a new folder in .holdpoint/evals)")
  .option("--concurrency <count>", "cases at once", "4")
  .option("--timeout <duration>", "for one case", "5m")
  .option("--run-tools <names>", "really run these, side effects and all", commaSeparated)
  .option("--block-tools <names>", "never run these", commaSeparated)
  .option("--json", "print the run as JSON")
  .addHelpText(
    "after",
    "\nUnless named, only tools with `readOnly: true` really run. If no tool of the agent says whether it is\nread-only, those that are `repeatable` and need no approval run instead, although they may write.",
  )
  .action(async (file, options) => (await import("./commands/eval.ts")).evaluate(file, options));

withTenant(
  declare(
    program,
    "save-case",
    "Add a completed thread to a file of cases",
    "holdpoint save-case thr_… cases.jsonl",
  ),
)
  .argument("<thread>", "the thread's id")
  .argument("<file>", "a JSON Lines file")
  .action(async (thread, file) => (await import("./commands/save-case.ts")).saveCase(thread, file));
