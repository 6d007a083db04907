import type { ThreadHandle } from "@holdpoint/client";
import {
  HoldpointError,
  hasEnded,
  type Json,
  type ThreadEvent,
  type ThreadStatus,
  type ThreadView,
} from "@holdpoint/core";
import { connect, readList } from "../process/connect.ts";
import { type Use, wholeId } from "../process/whole-id.ts";
import { narrate } from "../terminal/narrate.ts";
import { Narrator } from "../terminal/narrator.ts";
import { type Output, printItem, printJson, printList, timeOf } from "../terminal/print.ts";

export interface ThreadFilter {
  agent?: string;
  status?: ThreadStatus;
  metadata?: Record<string, string>;
  search?: string;
}

interface ListOptions extends Output, ThreadFilter {
  roots?: boolean;
  limit: number;
}

export async function list({
  agent,
  status,
  metadata,
  search,
  roots,
  limit,
  json,
}: ListOptions): Promise<void> {
  const query = { agent, status, metadata: JSON.stringify(metadata), search, roots, summary: true };
  const threads = await readList<ThreadView>("/v1/threads", query, limit);
  printList(threads, { json }, "No threads.", {
    id: ({ id }) => id,
    agent: ({ agent }) => agent,
    status: ({ status }) => status,
    steps: ({ steps }) => steps,
    started: ({ createdAt }) => timeOf(createdAt),
    result: ({ output, error, pause, warnings }) =>
      output ?? error?.message ?? warnings?.[0] ?? pause?.message,
    task: ({ summary }) => summary?.task,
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

async function threadAt(given: string, use: Use): Promise<ThreadHandle> {
  return connect().client.thread(await wholeId("thread", given, use));
}

export async function show(given: string, output: Output): Promise<void> {
  const thread = await (await threadAt(given, output.json ? "act" : "show")).get();
  const events = await readList<ThreadEvent & { seq: number }>(
    `/v1/threads/${encodeURIComponent(thread.id)}/events`,
  );
  if (output.json) return printJson({ ...thread, events });
  printThread(thread, output);
  console.log();
  const narrator = new Narrator({ numbered: true });
  for (const event of events) narrator.print(event);
}

export async function tail(given: string, output: Output): Promise<void> {
  return narrate(await threadAt(given, output.json ? "act" : "show"), output);
}

export async function control(
  verb: "pause" | "resume" | "cancel",
  given: string,
  output: Output,
): Promise<void> {
  const thread = await (await threadAt(given, "act"))[verb]();
  if (verb === "cancel" && hasEnded(thread.status) && thread.status !== "cancelled") {
    throw new HoldpointError(
      "conflict",
      `This thread was already ${thread.status}, so there was nothing to cancel.`,
    );
  }
  printThread(thread, output);
}

export async function message(given: string, input: Json, output: Output): Promise<void> {
  printThread(await (await threadAt(given, "act")).message(input), output);
}

export async function signal(
  given: string,
  name: string,
  data: Json | undefined,
  { idempotencyKey, requester, json }: Output & { idempotencyKey?: string; requester?: string },
): Promise<void> {
  printThread(await (await threadAt(given, "act")).signal(name, data, { idempotencyKey, requester }), {
    json,
  });
}

export async function fork(
  given: string,
  { at, input, json }: Output & { at?: number; input?: string },
): Promise<void> {
  printThread(await (await (await threadAt(given, "act")).fork({ at, input })).get(), { json });
}

export async function remove(given: string, output: Output): Promise<void> {
  const thread = await threadAt(given, "act");
  await thread.delete();
  printItem({ id: thread.id, deleted: true }, output, { deleted: thread.id });
}
