import { HoldpointError, hasEnded, type Json, type ThreadEvent, type ThreadView } from "@holdpoint/core";
import { connect, readList } from "../process/connect.ts";
import { Narrator, narrate } from "../terminal/narrator.ts";
import { type Output, printItem, printJson, printList, timeOf } from "../terminal/print.ts";

interface ListOptions extends Output {
  agent?: string;
  status?: string;
  metadata?: Record<string, string>;
  limit: number;
}

export async function list({ agent, status, metadata, limit, json }: ListOptions): Promise<void> {
  const threads = await readList<ThreadView>(
    "/v1/threads",
    { agent, status, metadata: JSON.stringify(metadata) },
    limit,
  );
  printList(threads, { json }, "No threads.", {
    id: ({ id }) => id,
    agent: ({ agent }) => agent,
    status: ({ status }) => status,
    steps: ({ steps }) => steps,
    started: ({ createdAt }) => timeOf(createdAt),
    result: ({ output, error, pause, warnings }) =>
      output ?? error?.message ?? warnings?.[0] ?? pause?.message,
  });
}

function printThread(thread: ThreadView, output: Output): void {
  const { id, agent, status, waitingFor, usage, metadata } = thread;
  printItem(thread, output, {
    id,
    agent,
    status: waitingFor ? `${status} (${waitingFor.join(", ")})` : status,
    why: thread.error?.message ?? thread.pause?.message,
    signals: thread.signals?.join(", "),
    rollback: thread.rollback,
    warning: thread.warnings?.join(" "),
    parent: thread.parentId,
    started: timeOf(thread.createdAt),
    used: `${thread.steps} steps, ${usage.inputTokens + usage.outputTokens} tokens${usage.costUsd ? `, $${usage.costUsd.toFixed(4)}` : ""}`,
    metadata: Object.keys(metadata).length > 0 ? metadata : undefined,
    output: thread.output,
  });
}

export async function show(id: string, output: Output): Promise<void> {
  const thread = await connect().client.thread(id).get();
  const events = await readList<ThreadEvent & { seq: number }>(
    `/v1/threads/${encodeURIComponent(id)}/events`,
  );
  if (output.json) return printJson({ ...thread, events });
  printThread(thread, output);
  console.log();
  const narrator = new Narrator({ numbered: true });
  for (const event of events) narrator.print(event);
}

export function tail(id: string, output: Output): Promise<void> {
  return narrate(connect().client.thread(id), output);
}

export async function control(
  verb: "pause" | "resume" | "cancel",
  id: string,
  output: Output,
): Promise<void> {
  const thread = await connect().client.thread(id)[verb]();
  if (verb === "cancel" && hasEnded(thread.status) && thread.status !== "cancelled") {
    throw new HoldpointError(
      "conflict",
      `This thread was already ${thread.status}, so there was nothing to cancel.`,
    );
  }
  printThread(thread, output);
}

export async function message(id: string, input: Json, output: Output): Promise<void> {
  printThread(await connect().client.thread(id).message(input), output);
}

export async function fork(
  id: string,
  { at, input, json }: Output & { at?: number; input?: string },
): Promise<void> {
  printThread(await (await connect().client.thread(id).fork({ at, input })).get(), { json });
}

export async function remove(id: string, output: Output): Promise<void> {
  await connect().client.thread(id).delete();
  printItem({ id, deleted: true }, output, { deleted: id });
}
