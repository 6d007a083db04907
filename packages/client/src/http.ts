import { HoldpointError, isJsonObject, messageOf } from "@holdpoint/core/without-zod";
import type { Exchange } from "./transport.ts";

// What the transports that speak HTTP have in common.

/** A connection that is silent for this long counts as broken. A stream sends a heartbeat every 15 seconds. */
export const silenceMs = 40_000;

export function urlOf(base: string, path: string, { query = {} }: Exchange): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(
    given.map(([name, value]): [string, string] => [name, String(value)]),
  ).toString();
  return base + path + (search && `?${search}`);
}

/** Returns undefined if the text is not JSON. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text || "null");
  } catch {
    return undefined;
  }
}

/** The reply is not parsed by schema, so that an older client keeps working with a newer server. */
export function replyIn(base: string, text: string): unknown {
  const reply = parsed(text);
  if (reply !== undefined) return reply;
  throw new HoldpointError("invalid", `${base} did not answer with JSON. Is it a Holdpoint server?`);
}

/** The error for a reply whose status is not 2xx. */
export function refusalIn(base: string, status: number, text: string): HoldpointError {
  const body = parsed(text);
  const { code, message } =
    isJsonObject(body) && isJsonObject(body.error) ? body.error : { code: 0, message: 0 };
  if (typeof code === "string" && typeof message === "string") return new HoldpointError(code, message);
  return new HoldpointError(
    status >= 500 ? "unavailable" : "invalid",
    `${base} answered ${status}. Is it a Holdpoint server?`,
  );
}

export function unreachable(base: string, error: unknown, advice = "Is the server running?"): HoldpointError {
  return new HoldpointError(
    "unavailable",
    `Cannot reach Holdpoint at ${base} (${messageOf(error)}). ${advice}`,
  );
}
