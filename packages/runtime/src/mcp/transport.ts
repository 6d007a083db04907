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
    // Following a redirect would send the headers to a host that the user did not configure.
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

/**
 * Pings the server after an error, and closes the client if the ping fails. The client only reports a broken stream, so
 * its call would otherwise wait for its whole timeout.
 */
export async function closeOnceDead(client: Client): Promise<void> {
  const { InsufficientScopeError, ProtocolError, SdkHttpError } = await import(
    "@modelcontextprotocol/client"
  );
  let isProbing = false;
  client.onerror = (error) => {
    // An HTTP error fails only its own request, and says nothing about the other calls in flight.
    if (isProbing || error instanceof SdkHttpError || error instanceof InsufficientScopeError) return;
    isProbing = true;
    // The ping is deferred, so that the call which hit the error is first rejected with its own, more exact error.
    setImmediate(async () => {
      await client
        .ping({ timeout: pingMs })
        .catch((error) => (error instanceof ProtocolError ? undefined : client.close().catch(() => {})));
      isProbing = false;
    });
  };
}
