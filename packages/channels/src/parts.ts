import { cut } from "@holdpoint/core";
import type { SendContext } from "./channel.ts";

/** Room for "(10/10) " and for the marker that `cut` adds. */
const margin = 50;
/** Progress is kept for longer than a letter is retried. */
const keepMs = 4 * 86_400_000;

export interface PartLimits {
  length: number;
  count: number;
}

/** Splits a text into numbered parts, between words where possible. If the text does not fit, the last part says so. */
export function split(text: string, { length, count }: PartLimits): string[] {
  if (text.length <= length) return [text];
  const room = length - margin;
  const parts: string[] = [];
  let rest = text;
  while (rest.length > room && parts.length < count - 1) {
    const most = rest.slice(0, room).replace(/[\ud800-\udbff]$/, "");
    const gap = Math.max(most.lastIndexOf(" "), most.lastIndexOf("\n"));
    const part = gap > room / 2 ? most.slice(0, gap + 1) : most;
    parts.push(part);
    rest = rest.slice(part.length);
  }
  parts.push(cut(rest, room));
  return parts.map((part, index) => `(${index + 1}/${parts.length}) ${part}`);
}

/** Sends the parts in order and records its progress, so that a retry continues from the part that failed. */
export async function sendParts(
  letterId: string,
  parts: readonly string[],
  { notes }: SendContext,
  send: (part: string) => Promise<unknown>,
): Promise<void> {
  const note = `parts ${letterId} ${parts.length}`;
  let sent = parts.length > 1 ? Number((await notes.get(note)) ?? 0) : 0;
  for (const part of parts.slice(sent)) {
    await send(part);
    if (++sent < parts.length) await notes.set(note, String(sent), keepMs);
  }
}
