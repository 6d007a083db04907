import type { HumanRequest } from "@holdpoint/client";
import { type OutputOf, viewOfRequest, viewOfThread } from "@holdpoint/core";
import type { Runnable } from "@holdpoint/sdk";
import type { TestThread } from "../test-thread.ts";
import { callsOf } from "./calls.ts";
import type { Sandbox } from "./sandbox.ts";

/** The result has plain fields and no getters, so that `toMatchObject` and a failed test's diff can see them. */
export function testThreadOf<A extends Runnable>(sandbox: Sandbox): TestThread<A> {
  const after = async (work: Promise<void>): Promise<TestThread<A>> => {
    await work;
    return Object.assign(thread, fieldsOf<A>(sandbox));
  };
  const thread: TestThread<A> = {
    ...fieldsOf<A>(sandbox),
    answer: (reply, request) => after(sandbox.answer(reply, request?.id)),
    message: (input, options) => after(sandbox.message(input, options?.requester, options?.files)),
    signal: (name, data, child) => after(sandbox.signal(name, data, child?.id)),
    advance: (time) => after(sandbox.advance(time)),
    resume: () => after(sandbox.apply({ type: "thread_resumed", at: Date.now() })),
    cancel: () => after(sandbox.apply({ type: "thread_cancelled", at: Date.now() })),
  };
  return thread;
}

type Fields<A extends Runnable> = Omit<
  TestThread<A>,
  "answer" | "message" | "signal" | "advance" | "resume" | "cancel"
>;

function fieldsOf<A extends Runnable>({ id, records }: Sandbox): Fields<A> {
  const { state, log } = records.thread(id);
  return {
    ...viewOfThread(state, false),
    // The agent's own schemas have checked both of these.
    output: state.output as OutputOf<A> | undefined,
    requests: [...records.requests.values()].map(viewOfRequest) as HumanRequest<A>[],
    events: [...log],
    calls: callsOf(id, (threadId) => records.thread(threadId).log),
    children: [...records.threads.values()]
      .filter((child) => child.state.parent)
      .map((child) => ({ ...viewOfThread(child.state, false), events: [...child.log] })),
  };
}
