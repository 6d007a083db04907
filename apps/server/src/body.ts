import { HoldpointError, isTooDeep, limits, messageOf } from "@holdpoint/core";
import type { Context } from "hono";

export function tooLarge(limit: number): HoldpointError {
  return new HoldpointError("too_large", `The body is larger than ${limit} bytes. Send less.`);
}

/** Reads the body, and refuses one that exceeds the limit, whatever length the HTTP request declares. */
export async function readBytes(c: Context, limit: number = limits.bodyBytes): Promise<Buffer> {
  const declared = c.req.header("content-length");
  if (Number(declared) > limit) throw tooLarge(limit);
  // Node never delivers more than the declared length, and reading the body in one call is much faster.
  if (declared !== undefined) return Buffer.from(await c.req.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of c.req.raw.body ?? []) {
    size += chunk.length;
    if (size > limit) throw tooLarge(limit);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function parseAnyJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new HoldpointError("invalid", `${what} is not JSON: ${messageOf(error)}.`);
  }
}

export function parseJson(text: string, what: string): unknown {
  const value = parseAnyJson(text, what);
  if (isTooDeep(value))
    throw new HoldpointError("invalid", `${what} nests deeper than ${limits.jsonDepth} levels.`);
  if (overflows(value))
    throw new HoldpointError("invalid", `${what} has a number too large to keep. Send it as text.`);
  return value;
}

/** JSON.parse reads 1e999 as Infinity, which would be stored as null. */
function overflows(value: unknown): boolean {
  if (typeof value === "number") return !Number.isFinite(value);
  return typeof value === "object" && value !== null && Object.values(value).some(overflows);
}

const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Parses the body as JSON, whatever its Content-Type says. An empty body counts as `{}`. */
export async function readJson(c: Context, largeBody?: number): Promise<unknown> {
  const bytes = await readBytes(c, largeBody);
  let text: string;
  try {
    text = utf8.decode(bytes);
  } catch {
    throw new HoldpointError("invalid", "The body is not UTF-8. Save or send it as UTF-8.");
  }
  if (text.trim() === "") return {};
  return largeBody === undefined ? parseJson(text, "The body") : parseAnyJson(text, "The body");
}
