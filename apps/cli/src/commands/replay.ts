import { Console } from "node:console";
import { messageOf, qualifiedId, visible } from "@holdpoint/core";
import { inspectAgents } from "@holdpoint/runtime";
import { findConfig, loadConfig, startHooks } from "../process/load-config.ts";
import { withReader } from "../process/with-store.ts";
import { type ReplayReport, replayThreads, type ThreadFinding } from "../replay/replay-threads.ts";
import { paint } from "../terminal/paint.ts";
import { type Output, oneLine, printJson } from "../terminal/print.ts";

interface Options extends Output {
  config?: string;
  agent?: string;
}

const outcomes = { ask_again: paint("yellow", "would ask again"), stop: paint("red", "would stop") };

export async function replay({ config, agent, json }: Options): Promise<void> {
  const file = findConfig(config);
  // A promise that a workflow's code leaves rejected does not stop a worker either.
  process.on("unhandledRejection", (error) =>
    console.error(visible(`Unhandled rejection: ${messageOf(error)}`)),
  );
  const report = await withLogsOnStandardError(async () => {
    const loaded = await loadConfig(file);
    const agents = inspectAgents(loaded);
    await startHooks(loaded);
    return withReader((reader) => replayThreads(reader, agents, agent));
  });
  const ok = report.findings.length === 0;
  if (json) printJson({ ok, ...report });
  else printReport(report);
  if (!ok) process.exitCode = 1;
}

/** What a config or a workflow logs must not get mixed into the report. */
async function withLogsOnStandardError<Value>(work: () => Promise<Value>): Promise<Value> {
  const original = console;
  globalThis.console = new Console(process.stderr);
  try {
    return await work();
  } finally {
    globalThis.console = original;
  }
}

function printReport({ checked, findings, skipped }: ReplayReport): void {
  for (const { threadId: id, tenant, agent, outcome, step, reason } of findings) {
    const where = step === undefined ? "" : ` at "${oneLine(step)}"`;
    console.log(
      `${oneLine(qualifiedId({ tenant, id }))} (${oneLine(agent)}) ${outcomes[outcome]}${where}: ${oneLine(reason)}`,
    );
  }
  const idOf = ({ tenant, threadId: id }: ThreadFinding): string => qualifiedId({ tenant, id });
  const affected = new Set(findings.map(idOf)).size;
  const stopping = new Set(findings.filter(({ outcome }) => outcome === "stop").map(idOf)).size;
  console.log(
    `Of ${checked} thread(s) in flight, ${checked - affected} would go on, ${affected - stopping} would ask again and ${stopping} would stop.`,
  );
  const others = Object.entries(skipped).map(([name, count]) => `${name} (${count})`);
  if (others.length > 0)
    console.error(visible(`Left out, as threads of agents in other configs: ${others.join(", ")}.`));
}
