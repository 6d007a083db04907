import type { RequestState, ThreadEvent, ThreadView } from "@holdpoint/core";
import { requestChanged, type Store, statusTopic, tailOf, threadTopic } from "@holdpoint/store";
import { isUser } from "../access/caller.ts";
import { admitToThread, viewerOfThread } from "../access/user-threads.ts";
import { eventForUser, threadForUser, type Viewer } from "../access/user-views.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { FamilyRequests, openingOf, settlingOf } from "./family-requests.ts";
import { type Feed, isTextDelta } from "./feed.ts";

/** An event with its place in the log. One about a descendant's request has `childId`, and the `seq` that came last. */
export type FollowedEvent = ThreadEvent & { seq: number; childId?: string };

export interface EventUpdate {
  events: FollowedEvent[];
  /** There are more events to be read. */
  isCut: boolean;
  ended?: ThreadView;
}

/** Follows the thread's status. It is read again when that changes, but not for each step that a worker commits. */
export const followThread = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, _caller, { id }: ById): Promise<Feed<ThreadView>> {
    await store.lists.thread(id);
    return {
      threadId: id,
      subscribe: (listener) => store.pubsub.subscribe(statusTopic(store.keys, id), listener),
      read: () => store.lists.thread(id),
    };
  },
  users: {
    admit: admitToThread,
    show: (feed) => ({ ...feed, read: async (broadcasts) => threadForUser(await feed.read(broadcasts)) }),
  },
});

interface Following extends ById {
  /** How many events the caller has already. */
  after: number;
  /** The whole log of a thread that the caller has just started, which saves reading it. */
  started?: readonly ThreadEvent[];
}

export const followEvents = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, caller, { id, after, started }: Following): Promise<Feed<EventUpdate>> {
    const viewer = isUser(caller) ? await viewerOfThread(store, caller, id) : undefined;
    if (started) return new EventFeed(store, id, viewer, 0, started);
    const { version } = await store.threads.head(id);
    // A damaged log ends a stream without an error. Reading it first gives the caller the reason when they reconnect.
    if (after < version) await tailOf(store, id, after, [""]);
    return new EventFeed(store, id, viewer, Math.min(after, version), []);
  },
  // The feed filters the events as it reads them.
  users: { admit: admitToThread, show: (feed) => feed },
});

/** A thread's broadcasts, without the text that this viewer may not see. */
export function subscribeTo(
  store: Store,
  id: string,
  viewer: Viewer | undefined,
  listener: (broadcast: string) => void,
): () => void {
  return store.pubsub.subscribe(threadTopic(store.keys, id), (broadcast) => {
    if (viewer?.seesText !== false || !isTextDelta(broadcast)) listener(broadcast);
  });
}

/** A thread's events, and the opening and settling of its descendants' requests. */
class EventFeed implements Feed<EventUpdate> {
  readonly threadId: string;
  private readonly store: Store;
  private readonly viewer: Viewer | undefined;
  private readonly requests: FamilyRequests;
  private readonly unread: ThreadEvent[];
  private seq: number;
  /** Most threads have no children, and their streams never need to look for requests. */
  private mayHaveChildren: boolean;

  constructor(
    store: Store,
    threadId: string,
    viewer: Viewer | undefined,
    seq: number,
    unread: readonly ThreadEvent[],
  ) {
    this.store = store;
    this.threadId = threadId;
    this.viewer = viewer;
    this.requests = new FamilyRequests(store, threadId);
    this.unread = [...unread];
    this.seq = seq;
    this.mayHaveChildren = seq > 0;
  }

  subscribe(listener: (broadcast: string) => void): () => void {
    return subscribeTo(this.store, this.threadId, this.viewer, listener);
  }

  async read(broadcasts: string[]): Promise<EventUpdate> {
    const commits = broadcasts.filter((broadcast) => broadcast !== requestChanged);
    const tail = await tailOf(this.store, this.threadId, this.seq + this.unread.length, commits);
    const own = [...this.unread.splice(0), ...tail.events];
    const startsChild = own.some((event) => event.type === "call_started" && event.child);
    this.mayHaveChildren ||= startsChild;
    const isInDoubt = startsChild || commits.length < broadcasts.length || commits.includes("");
    // A child's result can overtake the news that its request was settled.
    const mayHaveSettled = own.length > 0 && this.requests.pending.length > 0;
    const { opened = [], settled = [] } =
      this.mayHaveChildren && !tail.isCut && (isInDoubt || mayHaveSettled)
        ? await this.requests.refresh()
        : {};
    const events = [
      ...settled.flatMap((request) => this.ofChild(request, settlingOf(request))),
      ...own.flatMap((event) => this.shown(event, { seq: ++this.seq })),
      ...opened.flatMap((request) => this.ofChild(request, openingOf(request))),
    ];
    const ended = tail.ended && this.viewer ? threadForUser(tail.ended) : tail.ended;
    return { events, isCut: tail.isCut, ended };
  }

  private ofChild({ threadId: childId }: RequestState, event: ThreadEvent | undefined): FollowedEvent[] {
    return event && childId !== this.threadId ? this.shown(event, { seq: this.seq, childId }) : [];
  }

  private shown(event: ThreadEvent, place: Pick<FollowedEvent, "seq" | "childId">): FollowedEvent[] {
    const shown = this.viewer ? eventForUser(event, this.viewer) : event;
    return shown ? [{ ...place, ...shown }] : [];
  }
}
