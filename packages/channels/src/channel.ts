import type { AnswerBody, JsonObject, LetterContent, Receipt, RequestView, Route } from "@holdpoint/core";

/** A way to reach people and to get their answers. Workers send, and servers receive. */
export interface Channel {
  readonly name: string;
  /** Describes this channel's addresses to people, such as "A mail address". Absent if it has no addresses. */
  readonly address?: string;
  /** The route for requests that name no recipient. */
  readonly defaultRoute?: Omit<Route, "channel">;
  /** The least time between two sends to one address, across all workers. After a quiet spell, four go at once. */
  readonly sendEveryMs?: number;
  /** Returns the canonical form of an address, which is used to recognise senders. Throws if it is not usable. */
  readAddress?(address: string): string;
  /**
   * Makes one attempt to send a notice. If it throws, the notice is retried, unless the error is a permanent
   * `DeliveryError`. A channel that returns a receipt gets that receipt back with later notices, and also gets a notice
   * when the request is settled.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a channel without receipts should not have to return anything.
  send(notice: Notice, context: SendContext): Promise<Receipt | void>;
  /** Sends a message that needs no answer, such as a thread's result. Errors are handled as they are for `send`. */
  post?(letter: Letter, context: SendContext): Promise<void>;
  /** Handles each POST under `/channels/<name>`. It must verify where the POST came from. */
  receive?(incoming: Incoming, inbound: Inbound): Promise<Response>;
  /** The largest body that `receive` accepts. 1 MiB by default. */
  readonly maxBodyBytes?: number;
}

/** A request, as it is sent to one recipient. */
export interface Notice {
  /** Stays the same when the notice is retried. */
  id: string;
  request: RequestView;
  /** The index of this delivery among the request's deliveries. */
  delivery: number;
  reason: "opened" | "escalated" | "reminder" | "edited" | "settled";
  /** The text that was given with an escalation. */
  note?: string;
  /** The recipient. Absent when the notice is not for a particular human. */
  humanId?: string;
  address?: string;
  context?: JsonObject;
  receipt?: Receipt;
  /** The answer link. Anyone who has the link can answer, so it is absent where it could reach the wrong person. */
  link?: string;
  /** The URL of the request in the console, for people who can sign in. */
  page: string;
}

export interface Letter {
  /** Stays the same when the letter is retried. */
  id: string;
  address?: string;
  context?: JsonObject;
  content: LetterContent;
}

interface ChannelContext {
  /** Signs a text, for the channel's own tokens. Returns 64 hex digits that only this deployment can compute. */
  sign(text: string): string;
  /** Small values that all servers and workers share. Each expires after its `keepMs`. */
  notes: {
    get(name: string): Promise<string | undefined>;
    set(name: string, value: string, keepMs: number): Promise<void>;
  };
  /** The public URL at which this channel receives. */
  inboundUrl: string;
}

export interface SendContext extends ChannelContext {
  signal: AbortSignal;
}

export interface Incoming {
  /** The part of the URL after `inboundUrl`, including the query, exactly as it was sent. */
  path: string;
  headers: Headers;
  body: Buffer;
}

/** Identifies a sender, by an address that the channel has verified or by the delivery whose token they sent back. */
export type Sender = { address: string } | { delivery: number };

export interface Reaction {
  /**
   * Why the answer or message was refused, such as `forbidden`, `already_settled`, `invalid_answer` or `outdated`.
   * Absent if it was accepted.
   */
  refusal?: string;
  /** What to tell the sender. */
  text: string;
  /** The answer was accepted, but the request needs more approvals. */
  pending?: true;
}

export type Refused = Reaction & { refusal: string };

export interface Opened {
  request: RequestView;
  /** The person whom the sender was identified as, with their name if the directory has one. */
  person?: { id: string; name?: string };
  /** An answer link, if the sender is a delivery whose notice had one. Send it only to that notice's address. */
  link?: string;
}

export interface ConversationMessage {
  /** The channel's id for the message. */
  id: string;
  /** The same for all messages of one conversation. */
  conversation: string;
  /** The sender's address, which the channel has verified. It must belong to a human in the directory. */
  address: string;
  text: string;
  /** The files that came with it: at most 20, of 25 MiB each. */
  files?: { name: string; mediaType: string; data: Uint8Array }[];
  /** Where the thread's results are sent. Without this route, the message can continue a thread but not start one. */
  replyTo?: Omit<Route, "channel">;
}

/** What a channel can do with what it has received. */
export interface Inbound extends ChannelContext {
  /** Returns the request if it is pending and this sender may answer it. Otherwise it audits and returns a refusal. */
  open(requestId: string, sender: Sender): Promise<Opened | Refused>;
  /**
   * Finds the pending requests that were sent to an address, or the requests whose receipt has this `key`. Returns at
   * most 100. If the sender's `text` is given and names one of their tenants, as in "acme: …", only that one's count.
   */
  sentTo(addressOrKey: string, text?: string): Promise<RequestView[]>;
  answer(requestId: string, sender: Sender, answer: AnswerBody): Promise<Reaction>;
  /**
   * Interprets a person's own words as an answer. If they are unclear, the reaction asks the person to answer again.
   * Pass as `unexplained` any other words that came with the reply and that the channel cannot account for. The reply
   * then always counts as unclear.
   */
  reply(
    requestId: string,
    sender: Sender,
    text: string,
    revision: number,
    unexplained?: string,
  ): Promise<Reaction>;
  /** Whether this person approved this revision through an answer link. `personId` is the id that `open` returns. */
  approvedByLink?(requestId: string, personId: string, revision: number): Promise<boolean>;
  /**
   * Starts a thread with the message, continues the conversation's thread, or answers that thread's question. Returns
   * undefined if there is no thread and none can be started.
   */
  converse(message: ConversationMessage): Promise<Reaction | undefined>;
  /** Queues a letter with this text, which a worker sends through the channel's `post`. */
  say(to: Omit<Route, "channel">, text: string): Promise<void>;
  /** Reports that a notice which was sent did not arrive. The recipient's next channel is then tried. */
  bounced(requestId: string, delivery: number, error: string): Promise<void>;
  /** Runs `work` unless a message with this id has been handled in the last 7 days. */
  once(id: string, work: () => Promise<unknown>): Promise<void>;
}

export class DeliveryError extends Error {
  override readonly name = "DeliveryError";
  /** True if a retry cannot help. The recipient's next channel is then used at once. */
  readonly permanent: boolean;
  readonly retryAfterMs: number | undefined;
  /** True if the service only asked to slow down. All sends to the address then wait, and none counts as failed. */
  readonly rateLimited: boolean;

  constructor(
    message: string,
    options: { permanent?: boolean; retryAfterMs?: number; rateLimited?: boolean } = {},
  ) {
    super(message);
    this.permanent = options.permanent ?? false;
    this.rateLimited = options.rateLimited ?? false;
    this.retryAfterMs = options.retryAfterMs;
  }
}
