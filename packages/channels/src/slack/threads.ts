import type { JsonObject, RequestView } from "@holdpoint/core";
import type { Inbound, Reaction } from "../channel.ts";
import { linkLifeMs } from "../link/links.ts";

/** A Slack channel, or a Slack thread in it. */
export interface Place {
  channel: string;
  threadTs?: string;
}

/**
 * The key of a request's receipt. The role is `own` if the request's message starts a Slack thread, and `guest` if it
 * was posted in an existing one.
 */
export function keyOf(role: "own" | "guest", channel: string, threadTs: string): string {
  return `${role} ${channel} ${threadTs}`;
}

/**
 * Records when a revision was shown. A typed reply names no revision, so it counts only for a revision that was shown
 * before the reply was written.
 */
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

/**
 * Tells only this user about a refusal or a partial approval, which the request's message does not show. A worker sends
 * the text, so sending does not use up the 3 seconds that Slack allows for a response.
 */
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
