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
import { type Caller, isUser } from "../access/caller.ts";
import { requestForUser } from "../access/user-views.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { voterOfCaller } from "./voters.ts";

const roles = ["producer", "approver"] as const;

export const listRequests = defineOperation({
  roles,
  async run(
    { store }: Services,
    caller,
    query: Omit<RequestQuery, "voter" | "place">,
  ): Promise<Page<RequestView>> {
    const voter = seesAll(caller) ? undefined : await voterOfCaller(store, caller);
    const { data, next } = await store.lists.requests({ ...query, voter });
    return { data: data.map(viewOfRequest), next };
  },
  users: {
    admit: (_services, _user, query) => query,
    show: ({ data, next }, { humanId }) => ({
      data: data.map((request) => requestForUser(request, humanId)),
      next,
    }),
  },
});

export const getRequest = defineOperation({
  roles,
  run: async ({ store }: Services, caller, { id }: ById): Promise<RequestView> =>
    viewOfRequest(await requestSeenBy(store, caller, id)),
  users: {
    admit: (_services, _user, input) => input,
    show: (request, { humanId }) => requestForUser(request, humanId),
  },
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

/** An approver and a user see only the requests that they may answer. */
function seesAll({ role }: Caller): boolean {
  return role === "producer" || role === "admin";
}

async function requestSeenBy(store: Store, caller: Caller, id: string): Promise<RequestState> {
  const request = await store.requests.get(id);
  if (seesAll(caller) || mayAnswer(request, await voterOfCaller(store, caller))) return request;
  if (isUser(caller)) throw new HoldpointError("not_found", `There is no request "${id}".`);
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
