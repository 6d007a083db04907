import {
  type FileRef,
  HoldpointError,
  mayAnswer,
  type RequestState,
  reduce,
  replay,
  statusOf,
  type ThreadEvent,
  type ThreadState,
  type ThreadStatus,
  type Voter,
} from "@holdpoint/core";
import { requestChanged, type Store, tailOf } from "@holdpoint/store";
import type { Caller } from "../access/caller.ts";
import { isUser, type User } from "../access/caller.ts";
import { admitToThread, isOwnThread } from "../access/user-threads.ts";
import { eventForUser, type Viewer, viewerOf } from "../access/user-views.ts";
import { fileLink } from "../file-links.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { voterOfCaller } from "../requests/voters.ts";
import { FamilyRequests, openingOf, settlingOf } from "../streams/family-requests.ts";
import type { Feed } from "../streams/feed.ts";
import { subscribeTo } from "../streams/follow.ts";

/** A chat is a thread of one agent, under the chat's id. */
export interface ChatId extends ById {
  agent: string;
}

/** A request of the thread or of a descendant, as the person in the chat sees it. */
export interface ChatRequest extends Pick<RequestState, "id" | "kind" | "status" | "revision"> {
  /** What is asked. It is absent if the request is for someone else. */
  asks?: Pick<RequestState, "message" | "call">;
  /** The request waits for this person now. */
  isTheirTurn: boolean;
}

/** All of a chat so far. Whoever calls, it holds only what the application's users may see. */
export interface Chat {
  /** The thread's events, with those about its descendants' requests among them. */
  events: ThreadEvent[];
  requests: Map<string, ChatRequest>;
  status: ThreadStatus;
  /** How many steps have been decided. */
  steps: number;
  /** If false, the model's text is held back, and only the thread's output is shown. */
  seesText: boolean;
  urlOf(file: FileRef): string;
}

/** In a chat an admin is only a person. What a rule leaves to others is not put to them, although they could answer. */
export async function voterInChat(store: Store, caller: Caller): Promise<Voter> {
  const voter = await voterOfCaller(
    store,
    caller.role === "admin" ? { ...caller, role: "approver" } : caller,
  );
  // No rule can name this voter, so a producer is never asked.
  return caller.role === "producer" ? { id: "", stranger: true } : voter;
}

/** A doubt is for people who can look into what happened, and is never put to a chat. */
export function isPutTo(request: RequestState, voter: Voter): boolean {
  const isBarred = request.kind === "approval" && request.rule.barred?.includes(voter.id);
  return request.kind !== "doubt" && !isBarred && mayAnswer(request, voter);
}

/** Returns undefined if the chat has not begun. */
export async function findChat(store: Store, { id, agent }: ChatId): Promise<ThreadState | undefined> {
  const stored = await store.threads.find(id);
  if (stored && stored.state.agent !== agent)
    throw new HoldpointError(
      "not_found",
      `There is no chat "${id}" with the agent "${agent}". Use another id.`,
    );
  return stored?.state;
}

/** A user may ask for a chat that has not begun, as a page does when it is first opened. */
export async function admitToChat<Input extends ChatId>(
  services: Services,
  user: User,
  input: Input,
): Promise<Input> {
  if (!user.agents.includes(input.agent))
    throw new HoldpointError("forbidden", `This token is not for the agent "${input.agent}".`);
  return (await services.store.records.read(`thread:${input.id}`))
    ? admitToThread(services, user, input)
    : input;
}

/** A feed's `read` returns the same object for as long as nothing has changed. */
export const followChat = defineOperation({
  roles: ["producer"],
  async run(services: Services, caller, chat: ChatId): Promise<Feed<Chat> | undefined> {
    const { store } = services;
    const state = await findChat(store, chat);
    // A thread that began just now, after the user was admitted, may be someone else's.
    if (!state || (isUser(caller) && !isOwnThread(state, caller))) return undefined;
    const viewer = viewerOf(await voterInChat(store, caller), await store.agents.find(chat.agent));
    return new ChatFeed(services, chat.id, viewer);
  },
  users: { admit: admitToChat, show: (feed) => feed },
});

class ChatFeed implements Feed<Chat> {
  readonly threadId: string;
  private readonly services: Services;
  private readonly viewer: Viewer;
  private readonly requests: FamilyRequests;
  private readonly shown: ThreadEvent[] = [];
  private seq = 0;
  private latest: { state: ThreadState; chat: Chat } | undefined;

  constructor(services: Services, threadId: string, viewer: Viewer) {
    this.services = services;
    this.threadId = threadId;
    this.viewer = viewer;
    this.requests = new FamilyRequests(services.store, threadId);
  }

  subscribe(listener: (broadcast: string) => void): () => void {
    return subscribeTo(this.services.store, this.threadId, this.viewer, listener);
  }

  async read(broadcasts: string[]): Promise<Chat> {
    const { latest } = this;
    if (latest && broadcasts.length === 0) return latest.chat;
    const events = await this.readEvents(
      latest ? broadcasts.filter((text) => text !== requestChanged) : [""],
    );
    const state = latest ? events.reduce(reduce, latest.state) : replay(events);
    // Requests are read after the events, so that they are at least as new.
    if (!latest) await this.requests.readAll();
    else
      await this.requests.refresh(
        events.flatMap((event) => (event.type === "request_opened" ? event.requestId : [])),
      );
    for (const event of events) this.shown.push(...[eventForUser(event, this.viewer) ?? []].flat());
    const chat: Chat = {
      events: this.withChildren(),
      requests: new Map([...this.requests.known].map(([id, request]) => [id, this.viewOf(request)])),
      status: statusOf(state, false),
      steps: state.steps,
      seesText: this.viewer.seesText,
      urlOf: (file) => fileLink(this.services, file),
    };
    this.latest = { state, chat };
    return chat;
  }

  private async readEvents(broadcasts: string[]): Promise<ThreadEvent[]> {
    const events: ThreadEvent[] = [];
    for (let given = broadcasts; ; given = [""]) {
      const tail = await tailOf(this.services.store, this.threadId, this.seq, given);
      events.push(...tail.events);
      this.seq += tail.events.length;
      if (!tail.isCut) return events;
    }
  }

  /** The descendants' events are not in the thread's log, and so are placed by their times. */
  private withChildren(): ThreadEvent[] {
    const ofChildren = [...this.requests.known.values()]
      .filter(({ threadId }) => threadId !== this.threadId)
      .flatMap((request) => [openingOf(request), settlingOf(request)])
      .flatMap((event) => (event && eventForUser(event, this.viewer)) ?? [])
      .sort((a, b) => a.at - b.at);
    const merged: ThreadEvent[] = [];
    for (const event of this.shown) {
      while (merged.length > 0 && ofChildren[0] && ofChildren[0].at < event.at)
        merged.push(...ofChildren.splice(0, 1));
      merged.push(event);
    }
    return [...merged, ...ofChildren];
  }

  private viewOf(request: RequestState): ChatRequest {
    const { id, kind, status, revision, message, call, votes } = request;
    const { voter } = this.viewer;
    const isTheirs = isPutTo(request, voter);
    const isTheirTurn = isTheirs && status === "pending" && !votes.some(({ by }) => by === voter.id);
    return { id, kind, status, revision, asks: isTheirs ? { message, call } : undefined, isTheirTurn };
  }
}
