import { setTimeout as sleep } from "node:timers/promises";
import { cut, type JsonObject, jsonObject, messageOf } from "@holdpoint/core";
import { OutcomeUnknownError } from "@holdpoint/sdk";
import type { Client } from "@modelcontextprotocol/client";
import { z } from "zod";
import { labelOf, type McpServer, withoutSecrets } from "./server.ts";
import { failOnCutStreams, transportTo } from "./transport.ts";

const connectMs = 60_000;
const stdioProbeMs = 10_000;
const farewellMs = 2_000;
/** This is longer than any tool's timeout, so that the tool's timeout is the one that applies. */
const callMs = 2 * 86_400_000;
/** The error codes with which gateways report that they lost the server behind them, or timed out waiting for it. */
const lostCodes = [-32_000, -32_001] as const;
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
    openConnections().add(this);
  }

  async tools(): Promise<ListedTool[]> {
    const { tools } = await (await this.client()).listTools(undefined, { timeout: connectMs });
    return z.array(listedTool).parse(tools);
  }

  /** Throws `OutcomeUnknownError` unless it is certain that the server answered, or never got the call. */
  async call(tool: ListedTool, args: JsonObject, signal: AbortSignal, isResend = false): Promise<unknown> {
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
    const { name, inputSchema } = tool;
    const [params, options] = [
      { name, arguments: args },
      { signal, timeout: callMs },
    ];
    // The revision 2026-07-28 copies some arguments into headers, which `callTool` does. It is given no output schema,
    // because it would throw for a result that does not fit, although the work has been done.
    const reply: Promise<unknown> =
      client.getProtocolEra() === "modern"
        ? client.callTool(params, {
            ...options,
            toolDefinition: { name, inputSchema: { ...inputSchema, type: "object" } },
          })
        : client.request({ method: "tools/call", params }, z.unknown(), options);
    this.inFlight.add(reply);
    try {
      return await reply.finally(() => this.inFlight.delete(reply));
    } catch (error) {
      if (error instanceof ProtocolError && !lostCodes.some((code) => code === error.code))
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
        return this.call(tool, args, signal, true);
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
    openConnections().delete(this);
    const client = await this.current?.catch(() => undefined);
    await Promise.race([endSession(client), sleep(farewellMs, undefined, { ref: false })]);
    await client?.close().catch(() => {});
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
    // An older server on stdio may never answer the question of which revisions it speaks.
    const probe = { timeoutMs: "url" in this.server ? connectMs : stdioProbeMs };
    const client = new Client(
      { name: "holdpoint", version: "1" },
      { versionNegotiation: { mode: "auto", probe } },
    );
    client.onclose = onLost;
    try {
      await client.connect(await transportTo(this.server), { timeout: connectMs });
    } catch (error) {
      await client.close().catch(() => {});
      throw error;
    }
    if ("url" in this.server && client.transport) failOnCutStreams(client.transport, lostCodes[0]);
    return client;
  }
}

async function endSession(client: Client | undefined): Promise<void> {
  const { StreamableHTTPClientTransport } = await import("@modelcontextprotocol/client");
  if (client?.transport instanceof StreamableHTTPClientTransport)
    await client.transport.terminateSession().catch(() => {});
}

/** The set is global, because a config may have loaded another copy of this module than the command has. */
function openConnections(): Set<Pick<Connection, "close">> {
  const key = Symbol.for("holdpoint.mcpConnections");
  const shared = globalThis as { [key]?: Set<Pick<Connection, "close">> };
  shared[key] ??= new Set();
  return shared[key];
}

/** Ends the sessions of every `mcpTools` in this process. */
export async function closeMcpConnections(): Promise<void> {
  await Promise.all([...openConnections()].map((connection) => connection.close()));
}

/** With 408 and 499, a gateway may have passed the call on before it gave up. */
function isRefusalStatus(status: number): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 499;
}
