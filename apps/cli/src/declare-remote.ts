import { auditOutcomes } from "@holdpoint/core/without-zod";
import { Argument, type Command, Option } from "commander";
import {
  declare,
  each,
  jsonObject,
  limitOption,
  metadataOption,
  pairs,
  statusOption,
  wholeNumber,
  withJson,
  withSheetOptions,
} from "./declare.ts";
import { declareThreads } from "./declare-threads.ts";

const requests = (): Promise<typeof import("./commands/requests.ts")> => import("./commands/requests.ts");
const directory = (): Promise<typeof import("./commands/directory.ts")> => import("./commands/directory.ts");
const agents = (): Promise<typeof import("./commands/agents.ts")> => import("./commands/agents.ts");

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
    .option(...metadataOption)
    .option("--requester <human>", "on whose behalf it runs")
    .option("-f, --file <path>", "an image or a PDF that goes with the task; may be repeated", each)
    .option("--no-ask", "return once it waits for a person or a signal, with the exit code 3")
    .option("--follow", "with --no-ask: keep following it while others answer")
    .action(async (agent, input, options) => (await import("./commands/run.ts")).run(agent, input, options));

  withSheetOptions(
    withJson(
      program,
      "enqueue",
      "Start a thread for each row of a file, once",
      "holdpoint enqueue tickets.csv -a triage",
    ),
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
      statusOption("pending", "approved", "rejected", "answered", "expired", "withdrawn", "all").default(
        "pending",
      ),
    )
    .option("-t, --thread <id>", "only those of a thread and its children")
    .option(...limitOption)
    .action(async (options) => (await requests()).list(options));
  withJson(
    requestsCommand,
    "show <id>",
    "Show a request, with its votes and any edit",
    "holdpoint requests show req_…",
  ).action(async (id, options) => (await requests()).show(id, options));

  withJson(
    program,
    "answer <request>",
    "Answer a request, or be shown it and asked",
    "holdpoint answer req_… yes",
  )
    .argument("[answer]", "yes or no; done, failed or retry; or the text for a question")
    .option("--as <human>", "for an admin: answer for this human. The audit trail names you both")
    .option("--comment <text>", "for the agent")
    .option("--args <json>", `the arguments to change, such as '{"cents": 500}'`, jsonObject)
    .option("--revision <number>", "of an edited request: the one that you have seen", wholeNumber)
    .option("--option <name>", "one of the request's options")
    .option("--result <text>", "what a call that was done returned")
    .action(async (id, words, options) => (await requests()).answer(id, words, options));

  withJson(
    program,
    "audit",
    "List what was decided, newest first",
    "holdpoint audit --outcome approved --since 2026-10-01",
  )
    .addOption(new Option("--outcome <outcome>", "only entries with this outcome").choices(auditOutcomes))
    .option("--tool <name>", "only those about this tool")
    .option("--by <human>", "only what this person decided")
    .option("--since <time>", "a date or an ISO time")
    .option("--until <time>", "the same, and not included")
    .option(...limitOption)
    .action(async (options) => (await import("./commands/audit.ts")).listAudit(options));

  const agentsCommand = declare(
    program,
    "agents",
    "List the agents that workers have published",
    "holdpoint agents",
  );
  withJson(agentsCommand, "list", "List agents and workflows", "holdpoint agents list").action(
    async (options) => (await agents()).listAgents(options),
  );
  withJson(
    agentsCommand,
    "show <name>",
    "Show an agent's tools and schemas",
    "holdpoint agents show support",
  ).action(async (name, options) => (await agents()).showAgent(name, options));

  declareHumans(declare(program, "humans", "Keep the directory of humans", "holdpoint humans add ana"));
  declareKeys(declare(program, "keys", "Make, list and revoke keys", "holdpoint keys create producer"));
  declareTenants(declare(program, "tenants", "List and erase tenants", "holdpoint tenants"));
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
