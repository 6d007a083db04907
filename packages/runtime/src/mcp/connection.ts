import { cut, type JsonObject, jsonObject, messageOf } from "@holdpoint/core";
import { OutcomeUnknownError } from "@holdpoint/sdk";
import type { Client } from "@modelcontextprotocol/client";
import { z } from "zod";
import { labelOf, type McpServer, withoutSecrets } from "./server.ts";
import { closeOnceDead, transportTo } from "./transport.ts";

const connectMs = 60_000;
/** This is longer than any tool's timeout, so that the tool's timeout is the one that applies. */
const callMs = 2 * 86_400_000;
/** The error codes with which gateways report that they lost the server behind them, or timed out waiting for it. */
const lostCodes = [-32_000, -32_001];
/** Failures of `fetch` that come before any byte is sent. */
const neverConnected = z.object({
  cause: z.object({ code: z.enum(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "UND_ERR_CONNECT_TIMEOUT"]) }),
});

const listedTool = z.object({
  name: z.string(),
  description: z.string().optional(),
  inputSchema: jsonObject,
});
export type ListedTool = z.infer<typeof listedTool>;

/** The connection to one MCP server. It reconnects whenever it has been lost. */
export class Connection {
  readonly label: string;
  private readonly server: McpServer;
  private current: Promise<Client> | undefined;
  private readonly inFlight = new Set<Promise<unknown>>();
  private isClosed = false;

  constructor(server: McpServer) {
    this.server = server;
    this.label = labelOf(server);
  }

  async tools(): Promise<ListedTool[]> {
    const { tools } = await (await this.client()).listTools(undefined, { timeout: connectMs });
    return z.array(listedTool).parse(tools);
  }

  /** Throws `OutcomeUnknownError` unless it is certain that the server answered, or never got the call. */
  async call(name: string, args: JsonObject, signal: AbortSignal, isResend = false): Promise<unknown> {
    const { InsufficientScopeError, ProtocolError, SdkHttpError } = await import(
      "@modelcontextprotocol/client"
    );
    const connecting = this.client();
    const client = await connecting.catch((error: unknown) => {
      throw new Error(
        `The ${this.label} cannot be reached, so the call did not run: ${this.reasonOf(error)}`,
      );
    });
    const hasSession = client.transport?.sessionId !== undefined;
    // `callTool` is not used, because it throws if a result does not fit its schema, although the work has been done.
    const request = { method: "tools/call", params: { name, arguments: args } };
    const reply = client.request(request, z.unknown(), { signal, timeout: callMs });
    this.inFlight.add(reply);
    try {
      return await reply.finally(() => this.inFlight.delete(reply));
    } catch (error) {
      if (error instanceof ProtocolError && !lostCodes.includes(error.code))
        throw new Error(this.redact(error.message));
      const status = error instanceof SdkHttpError ? error.status : 0;
      const wasRefused = error instanceof InsufficientScopeError || isRefusalStatus(status);
      if (!wasRefused && !neverConnected.safeParse(error).success)
        throw new OutcomeUnknownError(`The ${this.label} gave no result: ${this.reasonOf(error)}`);
      // A server that has restarted no longer knows the session. The standard says 404, and many say 400.
      if ((status === 404 || status === 400) && hasSession && !isResend) {
        this.forget(connecting);
        // The other calls are about to get the same clear refusal. Closing before then would turn them into doubts.
        void Promise.allSettled(this.inFlight).then(() => client.close().catch(() => {}));
        return this.call(name, args, signal, true);
      }
      throw new Error(`The ${this.label} did not take the call: ${this.reasonOf(error)}`);
    }
  }

  readonly redact = (text: string): string => withoutSecrets(this.server, text);

  reasonOf(error: unknown): string {
    const cause = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : "";
    return cut(this.redact(messageOf(error) + cause), 300);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.current?.then((client) => client.close()).catch(() => {});
  }

  private client(): Promise<Client> {
    if (this.isClosed) return Promise.reject(new Error("its tools have been closed"));
    if (this.current) return this.current;
    const forget = (): void => this.forget(connecting);
    const connecting = this.connect(forget);
    connecting.catch(forget);
    this.current = connecting;
    return connecting;
  }

  private forget(connecting: Promise<Client>): void {
    if (this.current === connecting) this.current = undefined;
  }

  private async connect(onLost: () => void): Promise<Client> {
    const { Client } = await import("@modelcontextprotocol/client");
    const client = new Client({ name: "holdpoint", version: "1" });
    client.onclose = onLost;
    try {
      await client.connect(await transportTo(this.server), { timeout: connectMs });
    } catch (error) {
      await client.close().catch(() => {});
      throw error;
    }
    if ("url" in this.server) await closeOnceDead(client);
    return client;
  }
}

/** With 408 and 499, a gateway may have passed the call on before it gave up. */
function isRefusalStatus(status: number): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 499;
}
