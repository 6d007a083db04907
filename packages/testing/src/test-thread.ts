// This file has only types, so that the declarations of `holdpoint/testing` do not import the store and its Redis
// client.

import type { HumanRequest, Thread } from "@holdpoint/client";
import type { AnswerBody, Duration, Json, ThreadEvent, ThreadView } from "@holdpoint/core";
import type { Runnable } from "@holdpoint/sdk";

/**
 * What happens to a request in a test. It is an answer as the API takes it, or "timeout" or "escalate" to skip ahead to
 * the request's timeout or next escalation. With `by`, the request's rule must allow that human. Without `by`, each
 * answer comes from a different admin.
 */
export type Reply = "approve" | "reject" | "timeout" | "escalate" | (AnswerBody & { by?: string });

/** A list of replies in the order of the requests, or a function. It returns undefined to leave a request pending. */
export type Answers<A extends Runnable = Runnable> =
  readonly Reply[] | ((request: HumanRequest<A>) => Reply | undefined | Promise<Reply | undefined>);

export interface TestCall {
  /** The agent or workflow that made the call. */
  agent: string;
  tool: string;
  /** The arguments, after any edit by a person. */
  args: Json;
  /** The name of a workflow's step. */
  step?: string;
  /** `denied` means that the tool's schema or a policy refused the call. `pending` means that it has no outcome yet. */
  status: "pending" | "succeeded" | "failed" | "denied" | "rejected" | "expired";
  result?: Json;
  error?: string;
}

/** The current state of a thread. Each method runs the thread until it ends or needs a person, and then returns it. */
export interface TestThread<A extends Runnable = Runnable> extends Thread<A> {
  events: ThreadEvent[];
  /** `calls`, `requests` and `children` include those of all descendant threads. */
  calls: TestCall[];
  requests: HumanRequest<A>[];
  children: (ThreadView & { events: ThreadEvent[] })[];
  /** Answers a request, by default the oldest pending one. */
  answer(answer: Reply, request?: { id: string }): Promise<TestThread<A>>;
  message(input: Json, options?: { requester?: string; files?: readonly Blob[] }): Promise<TestThread<A>>;
  /** Sends a signal to the thread, or to one of its `children`. */
  signal(name: string, data?: Json, child?: { id: string }): Promise<TestThread<A>>;
  /** Lets time pass for waits, and for sleeps that run beside a request or a wait. Other sleeps end by themselves. */
  advance(time: Duration): Promise<TestThread<A>>;
  resume(): Promise<TestThread<A>>;
  cancel(): Promise<TestThread<A>>;
}
