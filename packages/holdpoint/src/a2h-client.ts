import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  apiVersion,
  type FunctionCall,
  type HumanContact,
  type MessageEnvelope,
  type NewConversation,
} from "@holdpoint/channels";
import { callRoute, isTransient, type Transport } from "@holdpoint/client";
import { HoldpointError, isRefusal, type Profile } from "@holdpoint/core";
import { NodeTransport } from "./node-transport.ts";

export interface A2hClientOptions {
  /**
   * The base URL with its path, such as https://holdpoint.example.com/a2h. By default `A2H_BASE_URL`, or else the URL
   * of a local server.
   */
  url?: string;
  /** The API key. By default `A2H_API_KEY`. */
  key?: string;
  /** Groups this client's requests. Random by default. */
  runId?: string;
  /** The time between polls while waiting for an answer. 3000 by default. */
  pollMs?: number;
}

export interface A2hWaitOptions {
  /**
   * The request's id. After a restart, a call with the same id, `runId` and spec resumes the wait, or returns the
   * answer that arrived in the meantime.
   */
  id?: string;
  /** Ends the wait. The request stays open. */
  signal?: AbortSignal;
}

type StatusOf<Asked extends { status?: unknown }> = NonNullable<Asked["status"]>;

/**
 * A client for an agent that does not run on Holdpoint. A method that asks a person resolves when the request is
 * settled.
 */
export class A2hClient {
  private readonly transport: Transport;
  private readonly runId: string;
  private readonly pollMs: number;

  constructor(options: A2hClientOptions) {
    const { url = process.env.A2H_BASE_URL, key = process.env.A2H_API_KEY } = options;
    if (!key)
      throw new HoldpointError("unauthorized", "The client has no key: pass `key`, or set A2H_API_KEY.");
    this.transport = new NodeTransport({ url: url || "http://127.0.0.1:4650/a2h", key });
    this.runId = options.runId ?? `run-${randomUUID()}`;
    this.pollMs = options.pollMs ?? 3_000;
  }

  requestApproval(spec: FunctionCall["spec"], options: A2hWaitOptions = {}): Promise<StatusOf<FunctionCall>> {
    return this.ask("/function_calls", (id) => ({ run_id: this.runId, call_id: id, spec }), options);
  }

  askHuman(spec: HumanContact["spec"], options: A2hWaitOptions = {}): Promise<StatusOf<HumanContact>> {
    return this.ask("/human_contacts", (id) => ({ run_id: this.runId, call_id: id, spec }), options);
  }

  sendMessage(
    spec: MessageEnvelope["spec"],
    options: A2hWaitOptions = {},
  ): Promise<StatusOf<MessageEnvelope>> {
    return this.ask(
      "/messages",
      (uid) => ({ apiVersion, kind: "Message", metadata: { uid }, spec }),
      options,
    );
  }

  /** Starts one of Holdpoint's own agents, and returns the thread's id. */
  async startConversation(
    spec: NewConversation["spec"],
    { id = randomUUID() }: { id?: string } = {},
  ): Promise<string> {
    const body = { apiVersion, kind: "NewConversation", metadata: { uid: id }, spec };
    const exchange = { method: "POST", body, repeatable: true } as const;
    return (await callRoute<{ status: { thread_id: string } }>(this.transport, "/conversations", exchange))
      .status.thread_id;
  }

  async humans(search?: string): Promise<Omit<Profile, "groups">[]> {
    const path = search ? "/humans/search" : "/humans";
    return (await callRoute<{ humans: Profile[] }>(this.transport, path, { query: { q: search } })).humans;
  }

  private async ask<Status extends { responded_at?: string | null }>(
    path: string,
    bodyFor: (id: string) => object,
    { id = randomUUID(), signal }: A2hWaitOptions,
  ): Promise<Status> {
    signal?.throwIfAborted();
    const body = bodyFor(id);
    await callRoute(this.transport, path, { method: "POST", body, repeatable: true }).catch(
      (error: unknown) => {
        // `already_settled` means that this same request was sent before and has been settled since. A different
        // request with the same id gets a `conflict`.
        if (!isRefusal(error, "already_settled")) throw error;
      },
    );
    for (;;) {
      const asked = await callRoute<{ status?: Status }>(
        this.transport,
        `${path}/${encodeURIComponent(id)}`,
      ).catch((error: unknown) => {
        // A wait may last for days, and has to outlive a deploy.
        if (!isTransient(error)) throw error;
      });
      if (asked?.status?.responded_at) return asked.status;
      await sleep(this.pollMs, undefined, { signal });
    }
  }
}

export function createA2hClient(options: A2hClientOptions = {}): A2hClient {
  return new A2hClient(options);
}
