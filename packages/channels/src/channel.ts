import type { AnswerBody, JsonObject, LetterContent, Receipt, RequestView, Route } from "@holdpoint/core";

/** One way of reaching people, in both directions. Workers send, and servers receive. */
export interface Channel {
  readonly name: string;
  /** What an address is, in words. Absent where the channel has none. */
  readonly address?: string;
  /** Where requests go that are for no one in particular. */
  readonly defaultRoute?: Omit<Route, "channel">;
  /** The one spelling of an address, by which a sender is recognised. Throws if it cannot be used. */
  readAddress?(address: string): string;
  /**
   * Makes one try. Anything thrown is tried again, unless it is a permanent `DeliveryError`. A channel that
   * returns a receipt gets it back with later notices, and is also told when the request is settled.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a channel without receipts should not have to return anything.
  send(notice: Notice, context: SendContext): Promise<Receipt | void>;
  /** The same for something that needs no answer, such as a thread's result. */
  post?(letter: Letter, context: SendContext): Promise<void>;
  /** Takes each POST under `/channels/<name>`. It has to verify where that came from. */
  receive?(incoming: Incoming, inbound: Inbound): Promise<Response>;
  /** Of what it receives. 1 MiB by default. */
  readonly maxBodyBytes?: number;
}

/** One request, as it is put to one recipient. */
export interface Notice {
  /** The same for every try at sending this. */
  id: string;
  request: RequestView;
  /** Which of the request's deliveries this is. */
  delivery: number;
  reason: "opened" | "escalated" | "reminder" | "edited" | "settled";
  /** From whoever escalated it. */
  note?: string;
  /** Absent when it goes to no one in particular. */
  humanId?: string;
  address?: string;
  context?: JsonObject;
  receipt?: Receipt;
  /** Whoever holds this can answer. Absent where that would let the wrong person do so. */
  link?: string;
  /** The request in the console, for those who can sign in. */
  page: string;
}

export interface Letter {
  /** The same for every try. */
  id: string;
  address?: string;
  context?: JsonObject;
  content: LetterContent;
}

interface ChannelContext {
  /** 64 hex digits that only this deployment's processes can make, for tokens of the channel's own. */
  sign(text: string): string;
  /** Small facts that all processes share, until they expire. */
  notes: {
    get(name: string): Promise<string | undefined>;
    set(name: string, value: string, keepMs: number): Promise<void>;
  };
  /** Where this channel receives, as the outside reaches it. */
  inboundUrl: string;
}

export interface SendContext extends ChannelContext {
  signal: AbortSignal;
}

export interface Incoming {
  /** What follows `inboundUrl`, with the query, as it was sent. */
  path: string;
  headers: Headers;
  body: Buffer;
}

/** An address that the channel has verified, or the delivery whose token came back. */
export type Sender = { address: string } | { delivery: number };

export interface Reaction {
  /** Absent when it was taken. Otherwise such as `forbidden`, `already_settled`, `invalid_answer` or `outdated`. */
  refusal?: string;
  /** What to tell the sender. */
  text: string;
  /** It was taken, but the request needs more approvals. */
  pending?: true;
}

export type Refused = Reaction & { refusal: string };

export interface Opened {
  request: RequestView;
  /** Who the sender is taken to be, with their name if the directory has one. */
  person?: { id: string; name?: string };
  /** For a sender that is a delivery, an answer link as its notice had one. Send it only to where that went. */
  link?: string;
}

export interface ConversationMessage {
  /** The channel's id for the message. */
  id: string;
  /** The same for all messages of one conversation. */
  conversation: string;
  /** Verified by the channel. It must be that of a human in the directory. */
  address: string;
  text: string;
  /** Where results go. Without it, the message can only continue a thread. */
  replyTo?: Omit<Route, "channel">;
}

/** What a channel can do with what it has received. */
export interface Inbound extends ChannelContext {
  /** The request, if it is pending and this sender may answer it. Otherwise the attempt is audited. */
  open(requestId: string, sender: Sender): Promise<Opened | Refused>;
  /** The pending requests that went to an address, or the request with this key in a receipt. At most 100. */
  sentTo(addressOrKey: string): Promise<RequestView[]>;
  answer(requestId: string, sender: Sender, answer: AnswerBody): Promise<Reaction>;
  /**
   * An answer in a person's own words. If they are unclear, the reaction asks again. So it does if `unexplained` is
   * given: words that came with the reply, and that the channel cannot account for.
   */
  reply(
    requestId: string,
    sender: Sender,
    text: string,
    revision: number,
    unexplained?: string,
  ): Promise<Reaction>;
  /** Whether this person, named as `open` names them, approved this revision through an answer link. */
  approvedByLink?(requestId: string, personId: string, revision: number): Promise<boolean>;
  /** Starts a thread, continues it, or answers its question. Undefined if there is no thread to go to. */
  converse(message: ConversationMessage): Promise<Reaction | undefined>;
  /** Has a worker `post` this text. */
  say(to: Omit<Route, "channel">, text: string): Promise<void>;
  /** A notice that was sent did not arrive after all, so the recipient's next channel is tried. */
  bounced(requestId: string, delivery: number, error: string): Promise<void>;
  /** Runs `work` unless a message with this id has been handled in the last 7 days. */
  once(id: string, work: () => Promise<unknown>): Promise<void>;
}

export class DeliveryError extends Error {
  override readonly name = "DeliveryError";
  /** Trying again cannot help, so the recipient's next channel is used at once. */
  readonly permanent: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: { permanent?: boolean; retryAfterMs?: number } = {}) {
    super(message);
    this.permanent = options.permanent ?? false;
    this.retryAfterMs = options.retryAfterMs;
  }
}
