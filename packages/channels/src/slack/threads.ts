import type { JsonObject, RequestView } from "@holdpoint/core";
import type { Inbound, Reaction } from "../channel.ts";
import { linkLifeMs } from "../link/links.ts";

/** A channel, or a thread in it. */
export interface Place {
  channel: string;
  threadTs?: string;
}

/** The key of a request's receipt. It has a thread of its own, or is a guest in one that was there before. */
export function keyOf(role: "own" | "guest", channel: string, threadTs: string): string {
  return `${role} ${channel} ${threadTs}`;
}

/** A reply in words names no revision, so it counts only for one that was on show before it was written. */
export function noteShown(notes: Inbound["notes"], key: string, revision: number, ts: string): Promise<void> {
  return notes.set(`slack shown ${key} ${revision}`, ts, linkLifeMs);
}

export async function revisionSeen(
  notes: Inbound["notes"],
  key: string,
  { revision }: RequestView,
  writtenTs: string,
): Promise<number> {
  if (revision === 0) return 0;
  const shownTs = await notes.get(`slack shown ${key} ${revision}`);
  return shownTs !== undefined && Number(writtenTs) > Number(shownTs) ? revision : revision - 1;
}

/** Says what the request's own message will not show. A worker sends it, so Slack's 3 seconds are not spent on it. */
export async function tellPrivately(
  inbound: Inbound,
  { channel, threadTs }: Place,
  user: string,
  reaction: Reaction | undefined,
): Promise<void> {
  if (!reaction?.refusal && !reaction?.pending) return;
  const context: JsonObject = threadTs ? { onlyFor: user, threadTs } : { onlyFor: user };
  await inbound.say({ address: channel, context }, reaction.text);
}
