import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError, messageOf, toMs, visible } from "@holdpoint/core";
import type { Config, Runnable, Tool } from "@holdpoint/sdk";
import { checkNames, familyOf, toolsOf } from "@holdpoint/testing/sandbox";
import { z } from "zod";
import { type Case, readCases } from "../evals/cases.ts";
import { percent, reportOf } from "../evals/report.ts";
import { type CaseResult, runCase, type Setup } from "../evals/run-case.ts";
import { makeRunFolder, readEarlierRun, saveThread } from "../evals/saved-run.ts";
import { summarise } from "../evals/summary.ts";
import { checkChoices, mayRun } from "../evals/tool-guard.ts";
import { findConfig, loadConfig, startHooks } from "../process/load-config.ts";
import { oneLine } from "../terminal/print.ts";
import { Progress } from "../terminal/progress.ts";

const text = z.string().optional();
const names = z.array(z.string()).default([]);
const shareHint = "--min-accuracy takes a share such as 0.9, or a percentage such as 90%.";
const concurrencyHint = "--concurrency takes a whole number from 1 to 100.";
const timeoutHint = "--timeout takes a duration such as 90s or 5m, of at most a day.";

const graceMs = 10_000;

const flags = z.object({
  config: text,
  agent: text,
  compare: text,
  out: text,
  json: z.boolean().optional(),
  decimal: z.enum(["point", "comma"]).optional(),
  totalRow: z.enum(["skip", "keep"]).optional(),
  runTools: names,
  blockTools: names,
  concurrency: z.coerce
    .number(concurrencyHint)
    .int(concurrencyHint)
    .min(1, concurrencyHint)
    .max(100, concurrencyHint),
  timeout: z
    .string()
    .transform(toMs)
    .pipe(z.number(timeoutHint).positive(timeoutHint).max(86_400_000, timeoutHint)),
  minAccuracy: z
    .string()
    .regex(/^\d*\.?\d+%?$/, shareHint)
    .transform((given) => Number(given.replace("%", "e-2")))
    .pipe(z.number().max(1, shareHint)),
});

export async function evaluate(file: string, given: unknown): Promise<void> {
  const { data: options, error } = flags.safeParse(given);
  if (error) throw new HoldpointError("wrong_usage", error.issues.map(({ message }) => message).join("\n"));
  const { runTools, blockTools, timeout: timeoutMs, minAccuracy } = options;
  // What an agent's own code logs must not end up in the JSON.
  if (options.json) console.log = console.info = console.debug = console.error;
  process.on("unhandledRejection", (thrown) =>
    console.error(oneLine(`Unhandled rejection: ${messageOf(thrown)}`)),
  );
  const config = await loadConfig(findConfig(options.config));
  const setup: Setup = { agent: agentIn(config, options.agent), config, runTools, blockTools, timeoutMs };
  const { agent } = setup;
  checkChoices(setup);
  const { cases, ignored } = await readCases(file, agent, options);
  const earlier = options.compare === undefined ? undefined : readEarlierRun(options.compare);
  const folder = makeRunFolder(agent.name, options.out);

  if (ignored.length > 0) console.error(`Ignored in ${file}: ${oneLine(ignored.slice(0, 20).join(", "))}.`);
  await announceTools(setup);
  await startHooks(config);
  const beganAt = performance.now();
  const results = await runAll(cases, setup, options.concurrency, folder);
  const durationMs = Math.round(performance.now() - beganAt);

  const summary = summarise({ agent: agent.name, file, durationMs }, results, earlier);
  const json = `${visible(JSON.stringify(summary, null, 2))}\n`;
  writeFileSync(join(folder, "run.json"), json);
  process.stdout.write(options.json ? json : `${reportOf(summary)}\nSaved     ${folder}\n`);
  if (summary.accuracy >= minAccuracy) return;
  console.error(`${percent(summary)} is below --min-accuracy ${Number((minAccuracy * 100).toFixed(4))}%.`);
  process.exitCode = 4;
}

/** Says which tools really run. At a terminal, there is time to stop before one that may write does. */
async function announceTools(setup: Setup): Promise<void> {
  const live = toolsOf(setup.agent).filter((tool) => mayRun(tool, setup) && !tool.forbidden);
  const namesOf = (tools: Tool[]): string => tools.map(({ name }) => name).join(", ");
  if (live.length > 0) console.error(`These tools really run: ${namesOf(live)}. See --block-tools.`);
  const unsure = live.filter(({ name, readOnly }) => !readOnly && !setup.runTools.includes(name));
  if (unsure.length === 0) return;
  console.error(
    `Warning: ${namesOf(unsure)} may write, since \`repeatable\` does not rule that out. Give \`readOnly: true\` to the tools that only read, and no other will run.`,
  );
  if (!process.stderr.isTTY) return;
  console.error(`Starting in ${graceMs / 1000} seconds. Ctrl-C stops it.`);
  await sleep(graceMs);
}

function agentIn({ agents }: Config, name: string | undefined): Runnable {
  const all = [...new Set(agents.flatMap(familyOf))];
  if (name !== undefined) checkNames("--agent", [name], all);
  const agent = name === undefined ? agents.length === 1 && agents[0] : all.find((one) => one.name === name);
  if (agent) return agent;
  throw new HoldpointError("wrong_usage", `Pick one with --agent: ${all.map((one) => one.name).join(", ")}.`);
}

async function runAll(
  cases: Case[],
  setup: Setup,
  concurrency: number,
  folder: string,
): Promise<CaseResult[]> {
  const results: CaseResult[] = [];
  const progress = new Progress(cases.length);
  const queue = cases.entries();
  let failed = 0;
  const runQueued = async (): Promise<void> => {
    for (const [index, item] of queue) {
      const { result, logs } = await runCase(item, setup);
      results[index] = result.passed ? result : { ...result, thread: saveThread(folder, result, logs) };
      progress.tick(result.passed ? undefined : `${++failed} failed`);
    }
  };
  await Promise.all(Array.from({ length: concurrency }, runQueued)).finally(() => progress.end());
  return results;
}
