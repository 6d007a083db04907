import { webAddress } from "@holdpoint/core";
import { credentialsIn, redacted } from "@holdpoint/models";
import { z } from "zod";

export type McpServer =
  | {
      command: string;
      args?: readonly string[];
      /** Besides these, it gets only HOME, PATH and a few more: none of the worker's secrets. */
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

// Refused here, because fetch would quote them in its error.
export const httpServer = z.strictObject({
  url: webAddress.refine((url) => !/^\w+:\/\/[^/?#]*@/.test(url), "Put credentials in headers"),
  headers: z
    .record(z.string(), z.string().regex(/^[\t\x20-\x7e]*$/, "Expected one line of ASCII"))
    .optional(),
});

/** Without the arguments or the path, where secrets are often put. */
export function labelOf(server: McpServer): string {
  return `MCP server ${"url" in server ? new URL(server.url).host : server.command}`;
}

/** A part of a URL has no name to tell a secret by, so any long one counts. */
const shortestSecretInUrl = 12;

/** Servers quote the key that they refuse and the path that they lack, and errors are stored and shown to the model. */
export function withoutSecrets(server: McpServer, text: string): string {
  if (!("url" in server)) return redacted(text, credentialsIn(server.env));
  const { pathname, search, searchParams } = new URL(server.url);
  const parts = [...(pathname + search).split(/[/?&=]/), ...searchParams.values()];
  const inUrl = parts.filter((part) => part.length >= shortestSecretInUrl);
  return redacted(text, [...credentialsIn(server.headers), ...inUrl]);
}
