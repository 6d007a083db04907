import type { HoldpointError } from "../errors.ts";
import type { RequestEvent } from "../request/reduce.ts";
import type { RequestState } from "../request/state.ts";
import type { ThreadState } from "../thread/state.ts";
import type { Base } from "./change.ts";

/** A record, or the refusal that says why it cannot be read: `not_found`, `unreadable` or `newer_format`. */
export type Loaded<State> = Base<State> | HoldpointError;

/** What the core has to ask its caller while it works out a commit, since it can read nothing itself. */
export interface Lookups {
  threads(ids: string[]): Loaded<ThreadState>[];
  request(id: string): Loaded<RequestState>;
  /** The ids of every child that a thread has had. */
  children(threadId: string): string[];
  /** What is known about a new request at once, and so can share the commit that opens it. */
  firstEvents(request: RequestState): RequestEvent[];
  /** A fresh id in the partition of this record. */
  letterId(beside: `${"thread" | "request"}:${string}`): string;
}

export interface Lookup {
  name: keyof Lookups;
  argument: unknown;
}

/** Work that pauses at each lookup. Its caller passes the answer to `next`. */
export type Asking<Result> = Generator<Lookup, Result, unknown>;

export function* lookUp<Name extends keyof Lookups>(
  name: Name,
  argument: Parameters<Lookups[Name]>[0],
): Asking<ReturnType<Lookups[Name]>> {
  return (yield { name, argument }) as ReturnType<Lookups[Name]>;
}
