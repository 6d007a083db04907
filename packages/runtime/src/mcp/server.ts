import { webAddress } from "@holdpoint/core";
import { credentialsIn, redacted } from "@holdpoint/models";
import { z } from "zod";

export type McpServer =
  | {
      command: string;
      args?: readonly string[];
      /** The server gets these variables, plus HOME, PATH and a few more. It gets none of the worker's secrets. */
      env?: Record<string, string>;
      cwd?: string;
    }
  | { url: string; headers?: Record<string, string> };

const texts = z.record(z.string(), z.string());

export const stdioServer = z.strictObject({
  command: z.string("Give a command or a url").min(1),
  args: z.array(z.string()).optional(),
  env: texts.optional(),
  cwd: z.string().optional(),
});

// Credentials in the URL and malformed headers are refused here, because `fetch` would quote them in its error.
export const httpServer = z.strictObject({
  url: webAddress.refine((url) => !/^\w+:\/\/[^/?#]*@/.test(url), "Put credentials in headers"),
  headers: z
    .record(z.string(), z.string().regex(/^[\t\x20-\x7e]*$/, "Expected one line of ASCII"))
    .optional(),
});

/** Names a server in messages. The arguments and the URL's path are left out, because they often hold secrets. */
export function labelOf(server: McpServer): string {
  return `MCP server ${"url" in server ? new URL(server.url).host : server.command}`;
}

/** The parts of a URL have no names that would mark them as secret, so every long part is treated as a secret. */
const shortestSecretInUrl = 12;

/**
 * Removes secrets from an error, which will be stored and shown to the model. Servers often quote the credential that
 * they refuse, or the path that they cannot find.
 */
export function withoutSecrets(server: McpServer, text: string): string {
  if (!("url" in server)) return redacted(text, credentialsIn(server.env));
  const { pathname, search, searchParams } = new URL(server.url);
  const parts = [...(pathname + search).split(/[/?&=]/), ...searchParams.values()];
  const inUrl = parts.filter((part) => part.length >= shortestSecretInUrl);
  return redacted(text, [...credentialsIn(server.headers), ...inUrl]);
}
