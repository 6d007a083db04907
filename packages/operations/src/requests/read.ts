import {
  HoldpointError,
  isoTime,
  leadUpTo,
  mayAnswer,
  type Page,
  type RequestContext,
  type RequestState,
  type RequestView,
  type ThreadEvent,
  viewOfRequest,
} from "@holdpoint/core";
import type { RequestQuery, Store } from "@holdpoint/store";
import { type ById, type Caller, defineOperation, type Services } from "../operation.ts";
import { voterOfCaller } from "./voters.ts";

const roles = ["producer", "approver"] as const;

export const listRequests = defineOperation({
  roles,
  async run(
    { store }: Services,
    caller,
    query: Omit<RequestQuery, "voter" | "place">,
  ): Promise<Page<RequestView>> {
    const voter = caller.role === "approver" ? await voterOfCaller(store, caller) : undefined;
    const { data, next } = await store.lists.requests({ ...query, voter });
    return { data: data.map(viewOfRequest), next };
  },
});

export const getRequest = defineOperation({
  roles,
  run: async ({ store }: Services, caller, { id }: ById) =>
    viewOfRequest(await requestSeenBy(store, caller, id)),
});

/** What led up to a request, and its tool's schema. */
export const getRequestContext = defineOperation({
  roles,
  async run({ store }: Services, caller, { id }: ById): Promise<RequestContext> {
    const request = await requestSeenBy(store, caller, id);
    const { threadId, agent, call, callId } = request;
    // An outside agent may have the same name as one of ours but other tools, so its manifest is not looked up.
    if (threadId === undefined) return { entries: [], shortened: false };

    const tool = (await store.agents.find(agent ?? ""))?.tools.find(({ name }) => name === call?.tool);
    const { log, whole } = await logBefore(store, threadId, request);
    const { entries, shortened } = leadUpTo(log, callId);
    return {
      tool: tool && { description: tool.description, parameters: tool.parameters },
      entries: entries.map((entry) => ({ ...entry, at: isoTime(entry.at) })),
      shortened: shortened || !whole,
    };
  },
});

/** An approver sees only the requests that their human may answer. */
async function requestSeenBy(store: Store, caller: Caller, id: string): Promise<RequestState> {
  const request = await store.requests.get(id);
  if (caller.role !== "approver" || mayAnswer(request, await voterOfCaller(store, caller))) return request;
  throw new HoldpointError("forbidden", "This request is for someone else.");
}

/** This is enough to cover a step with the maximum number of calls, whose results make no sense without the step. */
const eventsWanted = 400;
const maxEventsRead = 2_000;

/** Returns the first event and the latest ones. An approver may not see events from after the request was settled. */
async function logBefore(
  { threads }: Store,
  threadId: string,
  { settledAt = Infinity }: RequestState,
): Promise<{ log: ThreadEvent[]; whole: boolean }> {
  const { version } = await threads.get(threadId);
  const latest: ThreadEvent[] = [];
  let after = version;
  while (after > 1 && latest.length < eventsWanted && version - after < maxEventsRead) {
    const count = Math.min(eventsWanted, after - 1);
    after -= count;
    latest.unshift(...(await threads.events(threadId, after, count)).filter(({ at }) => at < settledAt));
  }
  return { log: [...(await threads.events(threadId, 0, 1)), ...latest], whole: after <= 1 };
}
