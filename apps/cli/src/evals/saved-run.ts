import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  HoldpointError,
  type Message,
  messageOf,
  type ThreadEvent,
  Transcript,
  usage,
  visible,
} from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";
import { dataDir } from "@holdpoint/setup/dev-files";
import { z } from "zod";
import type { CaseResult } from "./run-case.ts";

const earlierRun = z.object({
  format: z.literal(1),
  cases: z.array(z.object({ key: z.string(), passed: z.boolean(), usage })),
});
export type EarlierRun = z.infer<typeof earlierRun>;

/** Takes a run's folder, its run.json, or what `--json` printed. */
export function readEarlierRun(path: string): EarlierRun {
  try {
    const file = statSync(path).isDirectory() ? join(path, "run.json") : path;
    return earlierRun.parse(JSON.parse(decodeText(readFileSync(file))));
  } catch {
    const advice = "Give --compare the folder of an earlier eval, or its run.json.";
    throw new HoldpointError("invalid", `${path} is not a run that can be read. ${advice}`);
  }
}

/** The folder is made before any case runs, so that an unusable path costs no tokens. */
export function makeRunFolder(agent: string, given: string | undefined): string {
  const folder =
    given ?? join(dataDir, "evals", `${agent}-${new Date().toISOString().replace(/[:.]/g, "-")}`);
  try {
    mkdirSync(folder, { recursive: true });
    if (readdirSync(folder).length > 0) throw new Error("it is not empty");
  } catch (error) {
    throw new HoldpointError(
      "invalid",
      `Cannot save the run in ${folder}: ${messageOf(error)}. Give another --out.`,
    );
  }
  return folder;
}

/** Writes a thread and its children as text, and returns the file's path. */
export function saveThread(folder: string, { line, mismatches }: CaseResult, logs: ThreadEvent[][]): string {
  const text = visible(`${[mismatches.join("\n"), ...logs.map(transcriptOf)].join("\n\n")}\n`);
  // Several cases in a JSON array can be on the same line, so a file name that is taken gets a suffix.
  for (let copy = 1; ; copy++) {
    const file = join(folder, `line-${line}${copy > 1 ? `-${copy}` : ""}.txt`);
    if (statSync(file, { throwIfNoEntry: false })) continue;
    writeFileSync(file, text);
    return file;
  }
}

function transcriptOf(log: ThreadEvent[]): string {
  const [first] = log;
  const history = new Transcript(log.filter(({ type }) => type !== "history_summarised")).messages();
  const settled = new Set(log.map((event) => event.type === "request_settled" && event.requestId));
  const ends = log.flatMap((event) => {
    if (event.type === "thread_failed") return entry("failed", event.error.message);
    return event.type === "request_opened" && !settled.has(event.requestId)
      ? entry("waiting", event.ask.message)
      : [];
  });
  return [
    `# ${first?.type === "thread_started" ? first.agent : ""}`,
    ...history.flatMap(entriesOf),
    ...ends,
  ].join("\n");
}

function entriesOf(message: Message): string[] {
  if (message.role !== "assistant")
    return entry(message.role === "tool" ? "result" : "message", message.text);
  const calls = message.calls.flatMap(({ tool, args }) => entry("call", `${tool} ${JSON.stringify(args)}`));
  return [...entry("agent", message.text), ...calls];
}

function entry(who: string, text: string): string[] {
  return text ? [who.padEnd(9) + text.replaceAll("\n", `\n${" ".repeat(9)}`)] : [];
}
