import { setTimeout as sleep } from "node:timers/promises";
import type { RecordName } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import type { FamilyTerms, Write } from "./plan.ts";
import type { Records } from "./records.ts";

// A cancel is one commit that checks the version of every descendant, so in a busy family it would always conflict.
// It therefore holds the family: other commits are answered with "held" until the cancel is stored or the hold expires.
// A hold only lets the cancel through. The versions keep it correct, whatever happens to the hold.

const shortestHoldMs = 3_000;
const holdMsPerRecord = 2;
const longestHoldMs = 30_000;
const callerWaitMs = 100;

function rootOf(threadId: string): RecordName {
  return `thread:${threadId.split("~", 1)[0]}`;
}

/** What commit.lua needs to respect a hold and to set one. `holder` must stay the same from one try to the next. */
export function familyTermsOf(writes: readonly [Write, ...Write[]], holder: string): FamilyTerms | undefined {
  const { change } = writes[0];
  if (!change || change.type === "letter") return undefined;
  const threadId = change.type === "thread" ? change.after.id : change.after.threadId;
  // A root's own requests are too few to keep a cancel out, and this spares a family without children any extra read.
  if (threadId === undefined || (change.type === "request" && !threadId.includes("~"))) return undefined;
  const cancelsOthers = writes.some((write, index) => index > 0 && isCancel(write));
  const holdMs = Math.min(shortestHoldMs + holdMsPerRecord * writes.length, longestHoldMs);
  return { root: rootOf(threadId), holder, holdMs: cancelsOthers ? holdMs : undefined };
}

function isCancel({ change }: Write): boolean {
  return change?.type === "thread" && change.events.some(({ type }) => type === "thread_cancelled");
}

/** Holds a thread's family before a cancel has read it, which saves the try that would conflict. */
export function holdFamily(records: Records, threadId: string, holder: string): Promise<void> {
  return setHold(records, threadId, holder, shortestHoldMs);
}

/** Ends a hold whose commit will not come. A failure is ignored, since the hold expires anyway. */
export function releaseFamily(records: Records, threadId: string, holder: string): Promise<void> {
  return setHold(records, threadId, holder, 0).catch(() => {});
}

/** Makes a caller whose commit was held wait a moment. Its change is then worked out again, as after a conflict. */
export function afterHold(): Promise<"conflict"> {
  return sleep(callerWaitMs, "conflict" as const);
}

async function setHold(
  { redis, keys }: Records,
  threadId: string,
  holder: string,
  ms: number,
): Promise<void> {
  const root = rootOf(threadId);
  await lua.hold(redis, keys.partitionOf(root), [root, holder, ms]);
}
