import {
  type BulkAction,
  type BulkResult,
  type bulkBody,
  HoldpointError,
  hasEnded,
  isRefusal,
  limits,
  type Page,
  reduce,
  type ThreadEvent,
  type ThreadState,
  type ThreadStatus,
} from "@holdpoint/core";
import { clock, isUnavailable, type Store } from "@holdpoint/store";
import type { z } from "zod";
import { nameOf } from "../access/caller.ts";
import { defineOperation, type Services } from "../operation.ts";
import { withSummary } from "./summary.ts";

const threadsAtOnce = 16;

/** The statuses that a filter covers unless it names one. */
const statusesFor: Record<BulkAction, ThreadStatus[]> = {
  resume: ["paused", "failed"],
  cancel: ["queued", "running", "waiting", "paused"],
};

/** Resumes or cancels many threads, each by a commit of its own. One that is refused does not stop the others. */
export const changeThreads = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, caller, body: z.output<typeof bulkBody>): Promise<Page<BulkResult>> {
    const { action, preview } = body;
    const { data: ids, next } = await targetsOf(store, body);
    const type = action === "resume" ? "thread_resumed" : "thread_cancelled";
    const data: BulkResult[] = [];
    const queue = ids.entries();
    const work = async (): Promise<void> => {
      for (const [index, id] of queue) {
        const event = { type, at: clock.now(), by: nameOf(caller) } as const;
        data[index] = await (preview ? previewOne : changeOne)(store, id, event).catch((error) =>
          resultOfError(id, error),
        );
      }
    };
    await Promise.all(Array.from({ length: threadsAtOnce }, work));
    return { data, next };
  },
});

async function targetsOf(
  store: Store,
  { action, ids, filter, cursor }: z.output<typeof bulkBody>,
): Promise<Page<string>> {
  if (ids) return { data: [...new Set(ids)], next: null };
  const query = {
    ...filter,
    roots: filter?.roots ?? filter?.agent === undefined,
    statuses: statusesFor[action],
    cursor,
    limit: limits.pageSize,
  };
  const { data, next } = await store.lists.threads({ ...query, order: "oldest" });
  return { data: data.map(({ id }) => id), next };
}

async function previewOne(store: Store, id: string, event: ThreadEvent): Promise<BulkResult> {
  const thread = await withSummary(store, await store.lists.thread(id));
  const reason = whyNot((await store.threads.get(id)).state, event);
  return { id, outcome: reason ? "skipped" : "ready", reason, thread };
}

async function changeOne(store: Store, id: string, event: ThreadEvent): Promise<BulkResult> {
  await store.threads.apply(id, event, {
    check(state) {
      const reason = whyNot(state, event);
      if (reason) throw new HoldpointError("conflict", reason);
    },
  });
  return { id, outcome: "done" };
}

/**
 * This is asked again at the commit, since a thread may have changed after its preview. Resuming many threads never
 * stands in for a person's answer, and never passes over a stall: each of those is decided for one thread.
 */
function whyNot(state: ThreadState, event: ThreadEvent): string | undefined {
  const { phase, pause, stalled } = state;
  if (event.type === "thread_resumed") {
    if (pause?.requestId) return `It has reached a limit. Answer ${pause.requestId} to let it go on.`;
    if (stalled && phase === "active")
      return "It has stalled. Deploy code that knows it, or resume it by itself.";
  }
  if (reduce(state, event) !== state) return undefined;
  if (hasEnded(phase)) return `It is ${phase}.`;
  return event.type === "thread_resumed"
    ? "It is neither paused nor failed."
    : "It is being cancelled already.";
}

function resultOfError(id: string, error: unknown): BulkResult {
  if (isRefusal(error, "unavailable") || isUnavailable(error))
    return { id, outcome: "failed", reason: "Its store was not available. Try again." };
  if (isRefusal(error)) return { id, outcome: "skipped", reason: error.message };
  throw error;
}
