import {
  type AnswerBody,
  type Definition,
  type FileRef,
  HoldpointError,
  type InputOf,
  type Page,
  type RequestStatus,
  type Task,
  type ThreadStatus,
} from "@holdpoint/core";
import { type GivenFile, idsOf, upload } from "./files.ts";
import { follow } from "./stream.ts";
import { ThreadHandle } from "./thread-handle.ts";
import { callRoute, type Exchange, retrying, type Transport } from "./transport.ts";
import type { HumanRequest, PageOptions, StreamItem, Thread } from "./types.ts";

export interface StartOptions extends Omit<Task, "agent" | "input" | "files"> {
  /** Images, PDFs and other files that go with the input. A `File` or a `Blob` is uploaded first. */
  files?: readonly GivenFile[];
  /** Starting again with the same idempotency key returns the same thread. */
  idempotencyKey?: string;
}

interface ThreadFilter<Name> extends PageOptions {
  agent?: Name;
  status?: ThreadStatus;
  parentId?: string;
  metadata?: Record<string, string | number | boolean>;
}

type Named<Agents extends Definition, Name> = string extends Agents["name"]
  ? Agents
  : Extract<Agents, { name: Name }>;

async function startExchange(
  transport: Transport,
  agent: Definition | string,
  input: unknown,
  options: StartOptions,
  accept = "application/json",
): Promise<Exchange> {
  // A random idempotency key by default lets the client retry without ever starting a second thread.
  const { idempotencyKey = crypto.randomUUID(), traceparent = transport.traceparent?.(), ...rest } = options;
  return {
    method: "POST",
    body: {
      agent: typeof agent === "string" ? agent : agent.name,
      input,
      traceparent,
      ...rest,
      files: await idsOf(transport, rest.files),
    },
    headers: { accept, "idempotency-key": idempotencyKey },
    repeatable: true,
  };
}

export class Client<Agents extends Definition = Definition> {
  private readonly transport: Transport;

  /** @internal */
  constructor(transport: Transport) {
    this.transport = transport;
  }

  start<Name extends Agents["name"]>(
    agent: Name,
    input: InputOf<Named<Agents, Name>>,
    options?: StartOptions,
  ): Promise<ThreadHandle<Named<Agents, Name>>>;
  start<A extends Definition>(agent: A, input: InputOf<A>, options?: StartOptions): Promise<ThreadHandle<A>>;
  async start(agent: Definition | string, input: unknown, options: StartOptions = {}): Promise<unknown> {
    const { id } = await callRoute<Thread>(
      this.transport,
      "/v1/threads",
      await startExchange(this.transport, agent, input, options),
    );
    return new ThreadHandle(this.transport, id);
  }

  /**
   * Starts a thread and streams its events, in one HTTP request. The thread starts when the first item is asked for,
   * and that item has the thread's id.
   */
  stream<Name extends Agents["name"]>(
    agent: Name,
    input: InputOf<Named<Agents, Name>>,
    options?: StartOptions & { signal?: AbortSignal },
  ): AsyncGenerator<StreamItem>;
  stream<A extends Definition>(
    agent: A,
    input: InputOf<A>,
    options?: StartOptions & { signal?: AbortSignal },
  ): AsyncGenerator<StreamItem>;
  async *stream(
    agent: Definition | string,
    input: unknown,
    { signal, ...options }: StartOptions & { signal?: AbortSignal } = {},
  ): AsyncGenerator<StreamItem> {
    const exchange = {
      ...(await startExchange(this.transport, agent, input, options, "text/event-stream")),
      signal,
    };
    const opened = await retrying(exchange, () => this.transport.stream("/v1/threads", exchange));
    const path = opened.location;
    if (path?.startsWith("/v1/")) return yield* follow(this.transport, path, { signal }, opened);
    opened.close();
    throw new HoldpointError(
      "invalid",
      "The thread has started, but cannot be followed: the reply has no Content-Location. Does a proxy remove it?",
    );
  }

  /** Uploads a file, which can then be given to any number of threads. It expires after a day if none uses it. */
  upload(file: Blob): Promise<FileRef> {
    return upload(this.transport, file);
  }

  download(file: string | { id: string }): Promise<Uint8Array> {
    const path = `/v1/files/${encodeURIComponent(typeof file === "string" ? file : file.id)}`;
    return retrying({}, () => this.transport.bytes(path, {}));
  }

  thread<Name extends Agents["name"]>(id: string): ThreadHandle<Named<Agents, Name>> {
    return new ThreadHandle(this.transport, id);
  }

  threads({ metadata, ...query }: ThreadFilter<Agents["name"]> = {}): Promise<Page<Thread<Agents>>> {
    return callRoute(this.transport, "/v1/threads", {
      query: { ...query, metadata: metadata && JSON.stringify(metadata) },
    });
  }

  requests(
    query: PageOptions & { status?: RequestStatus; threadId?: string; runId?: string } = {},
  ): Promise<Page<HumanRequest<Agents>>> {
    return callRoute(this.transport, "/v1/requests", { query });
  }

  /**
   * Answers a request, which needs an approver's or an admin's API key. If you pass the request and not just its id, an
   * approval counts only for the revision, and so the arguments, in that object.
   */
  answer(
    request: string | { id: string; revision: number },
    answer: AnswerBody,
  ): Promise<HumanRequest<Agents>> {
    const { id, revision } = typeof request === "string" ? { id: request, revision: undefined } : request;
    return callRoute(this.transport, `/v1/requests/${encodeURIComponent(id)}/answer`, {
      method: "POST",
      body: { revision, ...answer },
    });
  }
}
