import type { Definition, Duration, Json, OutputOf, Page, SentStep } from "@holdpoint/core";
import { HoldpointError, hasEnded, toMs } from "@holdpoint/core/without-zod";
import { type GivenFile, idsOf } from "./files.ts";
import { follow, type StreamOptions } from "./stream.ts";
import { callRoute, newIdempotencyKey, type Transport } from "./transport.ts";
import type { HumanRequest, StreamItem, Thread } from "./types.ts";

export interface WaitOptions {
  /** How long to wait before throwing. The thread is not stopped. By default there is no limit. */
  timeout?: Duration;
  signal?: AbortSignal;
}

/** The highest position that a stream accepts. It stands for wherever the log ends now. */
const endOfLog = 2 ** 32;
const longestTimerMs = 2 ** 31 - 1;

function isAtRest({ status, waitingFor }: Pick<Thread, "status" | "waitingFor">): boolean {
  if (status !== "waiting") return status !== "queued" && status !== "running";
  return waitingFor?.some((what) => what === "person" || what === "signal") ?? true;
}

function waitsForChild({ status, waitingFor = [] }: Pick<Thread, "status" | "waitingFor">): boolean {
  return status === "waiting" && waitingFor.includes("child");
}

export class ThreadHandle<A extends Definition = Definition> {
  readonly id: string;
  private readonly transport: Transport;
  private readonly path: string;

  /** @internal */
  constructor(transport: Transport, id: string) {
    this.id = id;
    this.transport = transport;
    this.path = `/v1/threads/${encodeURIComponent(id)}`;
  }

  get(): Promise<Thread<A>> {
    return callRoute(this.transport, this.path);
  }

  /** Yields every event from the start, and then new events and text as they arrive, until the thread ends. */
  stream(options: StreamOptions = {}): AsyncGenerator<StreamItem> {
    return follow(this.transport, `${this.path}/events`, options);
  }

  /** Waits until the thread has ended, has paused, or waits for a person or a signal. */
  wait(options: WaitOptions = {}): Promise<Thread<A>> {
    return this.within(options, async (signal) => {
      const isStill = (thread: Thread<A>): boolean => isAtRest(thread) || waitsForChild(thread);
      const first = await this.until(signal, isStill);
      if (isAtRest(first)) return first;
      // A child's request does not change the parent's status, and shows only among its events.
      const afterChildAsks = async (): Promise<Thread<A>> => {
        for await (const item of this.stream({ after: endOfLog, signal }))
          if (item.type === "request_opened") break;
        return this.until(signal, isStill);
      };
      return Promise.race([this.until(signal, isAtRest), afterChildAsks()]);
    });
  }

  /** Waits for the output, however many approvals and pauses come first. Throws if the thread fails or is cancelled. */
  async result(options: WaitOptions = {}): Promise<OutputOf<A>> {
    const { status, output, error } = await this.within(options, (signal) =>
      this.until(signal, (thread) => hasEnded(thread.status)),
    );
    if (output !== undefined) return output;
    throw new HoldpointError(error?.code ?? status, error?.message ?? `Thread ${this.id} was cancelled.`);
  }

  /** The pending requests of this thread and its children. */
  async requests(): Promise<HumanRequest<A>[]> {
    const query = { threadId: this.id, status: "pending", limit: 500 };
    return (await callRoute<Page<HumanRequest<A>>>(this.transport, "/v1/requests", { query })).data;
  }

  /**
   * Sends a message to the thread. `requester` names the human on whose behalf it is sent, so that `excludeRequester`
   * also bars that human.
   */
  async message(
    input: Json,
    {
      idempotencyKey = newIdempotencyKey(),
      requester,
      files,
    }: { idempotencyKey?: string; requester?: string; files?: readonly GivenFile[] } = {},
  ): Promise<Thread<A>> {
    const headers = { "idempotency-key": idempotencyKey };
    return callRoute(this.transport, `${this.path}/messages`, {
      method: "POST",
      body: { input, requester, files: await idsOf(this.transport, files) },
      headers,
      repeatable: true,
    });
  }

  /** Sends a signal. It is kept until the thread waits for it, and counts once for each `idempotencyKey`. */
  signal(
    name: string,
    data?: Json,
    { idempotencyKey = newIdempotencyKey(), requester }: { idempotencyKey?: string; requester?: string } = {},
  ): Promise<Thread<A>> {
    const headers = { "idempotency-key": idempotencyKey };
    return callRoute(this.transport, `${this.path}/signals`, {
      method: "POST",
      body: { name, data, requester },
      headers,
      repeatable: true,
    });
  }

  pause(): Promise<Thread<A>> {
    return callRoute(this.transport, `${this.path}/pause`, { method: "POST", repeatable: true });
  }

  resume(): Promise<Thread<A>> {
    return callRoute(this.transport, `${this.path}/resume`, { method: "POST" });
  }

  cancel(): Promise<Thread<A>> {
    return callRoute(this.transport, `${this.path}/cancel`, { method: "POST", repeatable: true });
  }

  /**
   * Starts a new thread from this thread's history, up to the event whose `seq` is `at`. By default that is the last.
   */
  async fork({
    idempotencyKey = newIdempotencyKey(),
    ...body
  }: {
    at?: number;
    input?: Json;
    requester?: string;
    idempotencyKey?: string;
  } = {}): Promise<ThreadHandle<A>> {
    const headers = { "idempotency-key": idempotencyKey };
    const { id } = await callRoute<Thread>(this.transport, `${this.path}/fork`, {
      method: "POST",
      body,
      headers,
      repeatable: true,
    });
    return new ThreadHandle(this.transport, id);
  }

  feedback(rating: "good" | "bad", comment?: string): Promise<Thread<A>> {
    return callRoute(this.transport, `${this.path}/feedback`, { method: "POST", body: { rating, comment } });
  }

  /** Returns what the model was sent for a step. Steps are counted from 1. */
  sent(step: number): Promise<SentStep> {
    return callRoute(this.transport, `${this.path}/steps/${step}`);
  }

  /** Removes a thread that has ended, with its log and its requests. */
  async delete(): Promise<void> {
    await callRoute(this.transport, this.path, { method: "DELETE" });
  }

  private async until(signal: AbortSignal, isReached: (thread: Thread<A>) => boolean): Promise<Thread<A>> {
    for await (const thread of follow<Thread<A>>(this.transport, this.path, { signal })) {
      if (isReached(thread)) return thread;
    }
    return this.get();
  }

  private async within<Value>(
    { timeout, signal }: WaitOptions,
    work: (signal: AbortSignal) => Promise<Value>,
  ): Promise<Value> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    const forward = (): void => stop.abort(signal?.reason);
    const late = new HoldpointError(
      "timeout",
      `Thread ${this.id} is still going after ${timeout}. It has not been stopped.`,
    );
    const timer =
      timeout === undefined
        ? undefined
        : setTimeout(() => stop.abort(late), Math.min(toMs(timeout), longestTimerMs));
    signal?.addEventListener("abort", forward);
    try {
      return await work(stop.signal);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", forward);
      stop.abort();
    }
  }
}
