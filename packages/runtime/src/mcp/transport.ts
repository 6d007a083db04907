import type { Transport } from "@modelcontextprotocol/client";
import type { McpServer } from "./server.ts";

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
 * Fails a request as soon as its stream has ended for good without a reply. The client would otherwise keep waiting for
 * the whole timeout. Call it once the client is connected.
 */
export function failOnCutStreams(transport: Transport, code: number): void {
  const unanswered = new Set<unknown>();
  const [send, receive] = [transport.send.bind(transport), transport.onmessage];
  transport.onmessage = (message, extra) => {
    if ("id" in message && !("method" in message)) unanswered.delete(message.id);
    receive?.(message, extra);
  };
  transport.send = (message, options) => {
    if (!("id" in message && "method" in message)) return send(message, options);
    const { id } = message;
    const onRequestStreamEnd = (): void => {
      const error = { code, message: "its stream ended without a reply" };
      if (unanswered.delete(id)) receive?.({ jsonrpc: "2.0", id, error });
    };
    unanswered.add(id);
    return send(message, { onRequestStreamEnd, ...options }).catch((error: unknown) => {
      unanswered.delete(id);
      throw error;
    });
  };
}
