import { threadStatuses } from "@holdpoint/core/without-zod";
import type { Command } from "commander";
import { count, jsonValue, limitOption, metadataOption, statusOption, withJson } from "./declare.ts";

const threads = (): Promise<typeof import("./commands/threads.ts")> => import("./commands/threads.ts");

function withFilter(command: Command): Command {
  return command
    .option("-a, --agent <name>", "only this agent's")
    .addOption(statusOption(...threadStatuses))
    .option(...metadataOption)
    .option("--search <words>", "only those whose task has all of these words");
}

/** The subcommands of `holdpoint threads`. */
export function declareThreads(parent: Command): void {
  const threadCommand = (verb: string, description: string, rest = ""): Command =>
    withJson(parent, `${verb} <id>`, description, `holdpoint threads ${verb} thr_…${rest}`);

  withFilter(
    withJson(parent, "list", "List threads, newest first", "holdpoint threads list -a support -s failed"),
  )
    .option("--roots", "leave out children")
    .option(...limitOption)
    .action(async (options) => (await threads()).list(options));
  threadCommand("show", "Show a thread and what has happened in it").action(async (id, options) =>
    (await threads()).show(id, options),
  );
  threadCommand("tail", "Follow a thread until it ends").action(async (id, options) =>
    (await threads()).tail(id, options),
  );
  threadCommand("message", "Send a thread a message", ' "Make it a voucher"')
    .argument("<input>")
    .action(async (id, input, options) => (await threads()).message(id, input, options));
  threadCommand("signal", "Send a thread a signal", ` settled '{"ok": true}'`)
    .argument("<name>")
    .argument("[data]", "JSON", jsonValue)
    .option("--idempotency-key <key>", "a signal that is sent again under this key counts once")
    .option("--requester <human>", "on whose behalf it is sent")
    .action(async (id, name, data, options) => (await threads()).signal(id, name, data, options));
  threadCommand("pause", "Pause a thread").action(async (id, options) =>
    (await threads()).control("pause", id, options),
  );

  for (const [verb, description, example] of [
    ["resume", "Resume paused or failed threads", "--status failed --agent support"],
    ["cancel", "Cancel threads and their children", "--metadata batch=7 --preview"],
  ] as const) {
    withFilter(withJson(parent, `${verb} [ids...]`, description, `holdpoint threads ${verb} ${example}`))
      .option("--all", "every thread that this applies to")
      .option("--preview", "only show which threads would be changed")
      .option("-y, --yes", "change what a filter finds, without asking")
      .action(async (ids, options) => (await import("./commands/bulk.ts")).changeThreads(verb, ids, options));
  }

  threadCommand("fork", "Start a thread from an event of another", ' --at 4 --input "Try again"')
    .option("--at <number>", "the event, as `show` numbers it (default: the last)", count)
    .option("--input <text>", "a message for the new thread")
    .action(async (id, options) => (await threads()).fork(id, options));
  threadCommand("delete", "Delete a thread that has ended").action(async (id, options) =>
    (await threads()).remove(id, options),
  );
}
