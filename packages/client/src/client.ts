import type {
  AnswerBody,
  BulkBody,
  BulkResult,
  Definition,
  Duration,
  FileRef,
  Human,
  InputOf,
  JsonObject,
  Page,
  RequestStatus,
  Task,
  ThreadStatus,
  Token,
} from "@holdpoint/core";
import { HoldpointError } from "@holdpoint/core/without-zod";
import { type GivenFile, idsOf, upload } from "./files.ts";
import { follow } from "./stream.ts";
import { ThreadHandle } from "./thread-handle.ts";
import {
  callRoute,
  type Exchange,
  newIdempotencyKey,
  retrying,
  type Transport,
  withHeaders,
} from "./transport.ts";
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
  /** Words that the task must all have. */
  search?: string;
  /** Leaves out children. */
  roots?: boolean;
  /** Gives each thread a `summary`, with the first line of its task and whom it waits for. */
  summary?: boolean;
}

interface TokenOptions<Name> {
  humanId: string;
  /** The agents whose threads the user may start and read. */
  agents: readonly Name[];
  /** "15m" by default, and a day at most. */
  expiresIn?: Duration;
  /** The metadata of the threads that the user starts. */
  metadata?: JsonObject;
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
  const { idempotencyKey = newIdempotencyKey(), traceparent = transport.traceparent?.(), ...rest } = options;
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
    firstTryHeaders: options.idempotencyKey === undefined ? { "holdpoint-first-try": "true" } : undefined,
    repeatable: true,
  };
}

export class Client<Agents extends Definition = Definition> {
  private readonly transport: Transport;

  /** @internal */
  constructor(transport: Transport) {
    this.transport = transport;
  }

  /** A client that acts inside a tenant. */
  forTenant(name: string): Client<Agents> {
    // An application that has lost its tenant must not go on with the data that belongs to none.
    if (typeof name !== "string" || !/^[!-~]+$/.test(name))
      throw new HoldpointError("invalid", "A tenant's name is made of letters, digits and _ - . : @ + =.");
    return new Client(withHeaders(this.transport, { "holdpoint-tenant": name }));
  }

  /** A client that acts as the user whose token this is, and may do only what that user may. */
  withToken(token: string | { token: string }): Client<Agents> {
    const authorization = `Bearer ${typeof token === "string" ? token : token.token}`;
    return new Client(withHeaders(this.transport, { authorization }));
  }

  /** Makes a short-lived token for one of the application's users. It needs an admin. */
  createToken(body: TokenOptions<Agents["name"]>): Promise<Token> {
    return callRoute(this.transport, "/v1/tokens", { method: "POST", body, repeatable: true });
  }

  /** Adds a human to the directory, or replaces the one with this id. It needs an admin. */
  putHuman(human: Human): Promise<Human> {
    return callRoute(this.transport, "/v1/humans", { method: "POST", body: human, repeatable: true });
  }

  /** Removes a human, and revokes their keys, tokens and links. It needs an admin. */
  async removeHuman(id: string): Promise<void> {
    await callRoute(this.transport, `/v1/humans/${encodeURIComponent(id)}`, { method: "DELETE" });
  }

  /** Deletes all that a tenant has. It needs an admin who belongs to no tenant. */
  async eraseTenant(name: string): Promise<void> {
    const path = `/v1/tenants/${encodeURIComponent(name)}`;
    for (let erased = false; !erased; )
      ({ erased } = await callRoute<{ erased: boolean }>(this.transport, path, {
        method: "DELETE",
        repeatable: true,
      }));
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
    const opened = await retrying(exchange, (sent) => this.transport.stream("/v1/threads", sent));
    // The location has the server's base path in front, if there is one.
    const [path] = /\/v1\/threads\/[^/]+\/events$/.exec(opened.location ?? "") ?? [];
    if (path) return yield* follow(this.transport, path, { signal }, opened);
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

  /** Resumes or cancels up to 500 threads. With `preview` it changes nothing, and can find the threads by a `filter`. */
  bulk(body: BulkBody): Promise<Page<BulkResult>> {
    return callRoute(this.transport, "/v1/threads/bulk", { method: "POST", body, repeatable: body.preview });
  }

  requests(
    query: PageOptions & { status?: RequestStatus; threadId?: string; runId?: string } = {},
  ): Promise<Page<HumanRequest<Agents>>> {
    return callRoute(this.transport, "/v1/requests", { query });
  }

  /**
   * Answers a request, which needs an approver's or an admin's API key, or a user's token.
   * If you pass the request and not just its id, an approval counts only for the revision, and so the arguments, in that
   * object. With `as`, an admin answers for that human, and the audit trail names both.
   */
  answer(
    request: string | { id: string; revision: number },
    answer: AnswerBody & { as?: string },
  ): Promise<HumanRequest<Agents>> {
    const { id, revision } = typeof request === "string" ? { id: request, revision: undefined } : request;
    return callRoute(this.transport, `/v1/requests/${encodeURIComponent(id)}/answer`, {
      method: "POST",
      body: { revision, ...answer },
    });
  }
}
