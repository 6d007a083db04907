import type { HoldpointError } from "../errors.ts";
import type { RequestEvent } from "../request/reduce.ts";
import type { RequestState } from "../request/state.ts";
import type { ThreadState } from "../thread/state.ts";
import type { Base } from "./change.ts";

/** A record, or the error that says why it cannot be read: `not_found`, `unreadable` or `newer_format`. */
export type Loaded<State> = Base<State> | HoldpointError;

/** What the core has to ask its caller while it works out a commit, since it can read nothing itself. */
export interface Lookups {
  threads(ids: string[]): Loaded<ThreadState>[];
  /** The same as `threads`, but all their descendants will be asked for next, and so can be read ahead. */
  threadsToCancel(ids: string[]): Loaded<ThreadState>[];
  request(id: string): Loaded<RequestState>;
  /** The ids of every child that a thread has had. */
  children(threadId: string): string[];
  /** The events of a new request that can be worked out immediately, and so can share the commit that opens it. */
  firstEvents(request: RequestState): RequestEvent[];
  /** A new id for a letter, in the same partition as the given record. */
  letterId(beside: `${"thread" | "request"}:${string}`): string;
}

export interface Lookup {
  name: keyof Lookups;
  argument: unknown;
}

/** A generator that yields each lookup that it needs. Its caller passes the result to `next`. */
export type WithLookups<Result> = Generator<Lookup, Result, unknown>;

export function* lookUp<Name extends keyof Lookups>(
  name: Name,
  argument: Parameters<Lookups[Name]>[0],
): WithLookups<ReturnType<Lookups[Name]>> {
  return (yield { name, argument }) as ReturnType<Lookups[Name]>;
}
