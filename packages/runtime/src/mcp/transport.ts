import type { Client, Transport } from "@modelcontextprotocol/client";
import type { McpServer } from "./server.ts";

const pingMs = 60_000;

const children = new Set<{ pid: number | null }>();

function endChildren(): void {
  for (const { pid } of children) {
    try {
      if (pid) process.kill(pid);
    } catch {
      // It has ended already.
    }
  }
}

export async function transportTo(server: McpServer): Promise<Transport> {
  if ("url" in server) {
    const { StreamableHTTPClientTransport } = await import("@modelcontextprotocol/client");
    // A redirect would take the headers to a host that nobody named.
    const requestInit = { headers: server.headers, redirect: "error" } as const;
    return new StreamableHTTPClientTransport(new URL(server.url), { requestInit });
  }
  const { StdioClientTransport } = await import("@modelcontextprotocol/client/stdio");
  const transport = new StdioClientTransport({ ...server, args: [...(server.args ?? [])] });
  if (!process.listeners("exit").includes(endChildren)) process.on("exit", endChildren);
  children.add(transport);
  transport.onclose = () => void children.delete(transport);
  return transport;
}

/** A broken stream is only reported, and its call would wait for its whole timeout. Closing ends the wait. */
export async function closeOnceDead(client: Client): Promise<void> {
  const { InsufficientScopeError, ProtocolError, SdkHttpError } = await import(
    "@modelcontextprotocol/client"
  );
  let isProbing = false;
  client.onerror = (error) => {
    // An HTTP status ends its own request, and says nothing of the calls that are running beside it.
    if (isProbing || error instanceof SdkHttpError || error instanceof InsufficientScopeError) return;
    isProbing = true;
    // After the call that met the error has had its own, more exact, rejection.
    setImmediate(async () => {
      await client
        .ping({ timeout: pingMs })
        .catch((error) => (error instanceof ProtocolError ? undefined : client.close().catch(() => {})));
      isProbing = false;
    });
  };
}
