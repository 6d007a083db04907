// Only types, so that the declarations of `holdpoint/testing` do not reach the store and its Redis client.

import type { HumanRequest, Thread } from "@holdpoint/client";
import type { AnswerBody, Json, ThreadEvent, ThreadView } from "@holdpoint/core";
import type { Runnable } from "@holdpoint/sdk";

/**
 * What a person does with a request: an answer as the API takes it, or "timeout" or "escalate" to let that
 * much time pass. With `by`, the request's rule must allow that human. Without, it is a new admin each time.
 */
export type Reply = "approve" | "reject" | "timeout" | "escalate" | (AnswerBody & { by?: string });

/** In the order of the requests, or a function that returns undefined to leave one pending. */
export type Answers<A extends Runnable = Runnable> =
  readonly Reply[] | ((request: HumanRequest<A>) => Reply | undefined | Promise<Reply | undefined>);

export interface TestCall {
  /** The agent or workflow that made it. */
  agent: string;
  tool: string;
  /** After any edit by a person. */
  args: Json;
  /** The name of a workflow's step. */
  step?: string;
  /** `denied`: by the tool's schema or by a policy. `pending`: it has no outcome yet. */
  status: "pending" | "succeeded" | "failed" | "denied" | "rejected" | "expired";
  result?: Json;
  error?: string;
}

/** A thread as it is now. Each method runs it on until it has ended or needs a person, and returns it. */
export interface TestThread<A extends Runnable = Runnable> extends Thread<A> {
  events: ThreadEvent[];
  /** These three include those of all threads below it. */
  calls: TestCall[];
  requests: HumanRequest<A>[];
  children: (ThreadView & { events: ThreadEvent[] })[];
  /** By default it answers the oldest pending request. */
  answer(answer: Reply, request?: { id: string }): Promise<TestThread<A>>;
  message(input: Json, options?: { requester?: string }): Promise<TestThread<A>>;
  resume(): Promise<TestThread<A>>;
  cancel(): Promise<TestThread<A>>;
}
