import { Argument, type Command, Option } from "commander";
import { count, declare, each, fields, jsonObject, pairs, wholeNumber, withTenant } from "./declare.ts";

const threads = (): Promise<typeof import("./commands/threads.ts")> => import("./commands/threads.ts");
const requests = (): Promise<typeof import("./commands/requests.ts")> => import("./commands/requests.ts");
const directory = (): Promise<typeof import("./commands/directory.ts")> => import("./commands/directory.ts");
const metadata = ["-m, --metadata <name=value>", "metadata (may be repeated)", fields] as const;
const limit = ["-n, --limit <count>", "how many at most", count, 50] as const;

function status(...choices: string[]): Option {
  return new Option("-s, --status <status>", "only those with this status").choices(choices);
}

function withJson(...declaration: Parameters<typeof declare>): Command {
  return withTenant(declare(...declaration)).option("--json", "print JSON");
}

/** The commands that talk to a server. */
export function declareRemote(program: Command): void {
  withJson(
    program,
    "run",
    "Start a thread, follow it, and answer it here",
    'holdpoint run support "Refund A-1001"',
  )
    .argument("<agent>")
    .argument("<input>", "text, or JSON if the agent's schema wants that")
    .option(...metadata)
    .option("--requester <human>", "on whose behalf it runs")
    .option("-f, --file <path>", "an image or a PDF that goes with the task; may be repeated", each)
    .option("--no-ask", "leave its requests to be answered elsewhere")
    .action(async (agent, input, options) => (await import("./commands/run.ts")).run(agent, input, options));

  withJson(
    program,
    "enqueue",
    "Start a thread for each row of a file, once",
    "holdpoint enqueue tickets.csv -a triage",
  )
    .argument("<file>", "JSON Lines, a JSON array or CSV with an input column; - for standard input")
    .option("-a, --agent <name>", "for rows that name none")
    .addOption(
      new Option("--priority <priority>", "for rows that give none").choices(["high", "normal", "low"]),
    )
    .option("--batch <name>", "under a new name, rows that were sent before run anew")
    .action(async (file, options) => (await import("./commands/enqueue.ts")).enqueue(file, options));

  declareThreads(declare(program, "threads", "List, read and steer threads", "holdpoint threads -s waiting"));

  const requestsCommand = declare(program, "requests", "List what waits for a person", "holdpoint requests");
  withJson(requestsCommand, "list", "List requests", "holdpoint requests list --status all")
    .addOption(
      status("pending", "approved", "rejected", "answered", "expired", "withdrawn", "all").default("pending"),
    )
    .option("-t, --thread <id>", "only those of a thread and its children")
    .option(...limit)
    .action(async (options) => (await requests()).list(options));

  withJson(
    program,
    "answer <request>",
    "Answer a request, or be shown it and asked",
    "holdpoint answer req_… approve",
  )
    .argument("[answer]", "approve or reject; done, failed or retry; or the text for a question")
    .option("--comment <text>", "for the agent")
    .option("--args <json>", `the arguments to change, such as '{"cents": 500}'`, jsonObject)
    .option("--revision <number>", "of an edited request: the one that you have seen", wholeNumber)
    .option("--option <name>", "one of the request's options")
    .option("--result <text>", "what a call that was done returned")
    .action(async (id, words, options) => (await requests()).answer(id, words, options));

  declareHumans(declare(program, "humans", "Keep the directory of humans", "holdpoint humans add ana"));
  declareKeys(declare(program, "keys", "Make, list and revoke keys", "holdpoint keys create producer"));
  declareTenants(declare(program, "tenants", "List and erase tenants", "holdpoint tenants"));
}

function declareThreads(parent: Command): void {
  withJson(parent, "list", "List threads, newest first", "holdpoint threads list -a support -s failed")
    .option("-a, --agent <name>", "only this agent's")
    .addOption(status("queued", "running", "waiting", "paused", "completed", "failed", "cancelled"))
    .option(...metadata)
    .option(...limit)
    .action(async (options) => (await threads()).list(options));
  const threadCommand = (verb: string, description: string, rest = ""): Command =>
    withJson(parent, `${verb} <id>`, description, `holdpoint threads ${verb} thr_…${rest}`);

  threadCommand("show", "Show a thread and what has happened in it").action(async (id, options) =>
    (await threads()).show(id, options),
  );
  threadCommand("tail", "Follow a thread until it ends").action(async (id, options) =>
    (await threads()).tail(id, options),
  );
  threadCommand("message", "Send a thread a message", ' "Make it a voucher"')
    .argument("<input>")
    .action(async (id, input, options) => (await threads()).message(id, input, options));
  const descriptions = {
    pause: "Pause a thread",
    resume: "Resume a paused or failed thread",
    cancel: "Cancel a thread and its children",
  };
  for (const verb of ["pause", "resume", "cancel"] as const) {
    threadCommand(verb, descriptions[verb]).action(async (id, options) =>
      (await threads()).control(verb, id, options),
    );
  }
  threadCommand("fork", "Start a thread from an event of another", ' --at 4 --input "Try again"')
    .option("--at <number>", "the event, as `show` numbers it (default: the last)", count)
    .option("--input <text>", "a message for the new thread")
    .action(async (id, options) => (await threads()).fork(id, options));
  threadCommand("delete", "Delete a thread that has ended").action(async (id, options) =>
    (await threads()).remove(id, options),
  );
}

function declareHumans(parent: Command): void {
  withJson(parent, "list", "List humans", "holdpoint humans list").action(async (options) =>
    (await directory()).listHumans(options),
  );
  withJson(
    parent,
    "add <id>",
    "Add or replace a human",
    "holdpoint humans add ana --channel email=ana@example.com",
  )
    .option("--name <name>", "by default the id")
    .option("--description <text>", "what agents are told of them")
    .option("--group <name>", "a group (may be repeated)", each)
    .option("--channel <channel=address>", "how to reach them, best first (may be repeated)", pairs)
    .action(async (id, options) => (await directory()).addHuman(id, options));
  withJson(
    parent,
    "remove <id>",
    "Remove a human, with their keys and links",
    "holdpoint humans remove ana",
  ).action(async (id, options) => (await directory()).remove("humans", id, options));
}

function declareKeys(parent: Command): void {
  withJson(parent, "list", "List keys", "holdpoint keys list").action(async (options) =>
    (await directory()).listKeys(options),
  );
  withJson(parent, "create", "Make a key", "holdpoint keys create approver --human ana")
    .addArgument(new Argument("<role>").choices(["producer", "approver", "admin"]))
    .option("--human <id>", "whose it is")
    .option("--name <text>", "what it is for")
    .action(async (role, options) => (await directory()).createKey(role, options));
  withJson(parent, "revoke <id>", "Revoke a key", "holdpoint keys revoke 8f3k2m9x1q").action(
    async (id, options) => (await directory()).remove("keys", id, options),
  );
}

function declareTenants(parent: Command): void {
  declare(parent, "list", "List the tenants that have data", "holdpoint tenants list")
    .option("--json", "print JSON")
    .action(async (options) => (await directory()).listTenants(options));
  declare(
    parent,
    "erase <name>",
    "Delete all that a tenant has, for good",
    "holdpoint tenants erase acme --yes",
  )
    .requiredOption("--yes", "confirm it")
    .action(async (name) => (await directory()).eraseTenant(name));
}
