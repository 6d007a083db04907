import { setTimeout as sleep } from "node:timers/promises";
import { isChildId } from "@holdpoint/core";
import { type RecordName, randomId, rootOfThread } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import type { FamilyTerms, Write } from "./plan.ts";
import type { Records } from "./records.ts";

// A cancel is one commit that checks the version of every descendant, so in a busy family it would always conflict.
// It therefore holds the family: other commits are answered with "held" until the cancel is stored or the hold expires.
// A hold only lets the cancel through. The versions keep it correct, whatever happens to the hold.

const shortestHoldMs = 3_000;
const holdMsPerRecord = 2;
const longestHoldMs = 30_000;
const renewEveryMs = 500;
const callerWaitMs = 100;

/** What commit.lua needs to respect a hold and to set one. `holder` must stay the same from one try to the next. */
export function familyTermsOf(writes: readonly [Write, ...Write[]], holder: string): FamilyTerms | undefined {
  const { change } = writes[0];
  if (!change || change.type === "letter") return undefined;
  const threadId = change.type === "thread" ? change.after.id : change.after.threadId;
  // A root's own requests are too few to keep a cancel out, and this spares a family without children any extra read.
  if (threadId === undefined || (change.type === "request" && !isChildId(threadId))) return undefined;
  const cancelsOthers = writes.some((write, index) => index > 0 && isCancel(write));
  const holdMs = Math.min(shortestHoldMs + holdMsPerRecord * writes.length, longestHoldMs);
  return { root: rootOfThread(threadId), holder, holdMs: cancelsOthers ? holdMs : undefined };
}

function isCancel({ change }: Write): boolean {
  return change?.type === "thread" && change.events.some(({ type }) => type === "thread_cancelled");
}

/** Makes a caller whose commit was held wait a moment. Its change is then worked out again, as after a conflict. */
export function afterHold(): Promise<"conflict"> {
  return sleep(callerWaitMs, "conflict" as const);
}

/** A caller's hold on a family. It is short, so that a server's death costs little, and is renewed while it is needed. */
export class FamilyHold {
  readonly holder = randomId(12);
  private readonly records: Records;
  private readonly root: RecordName;
  private timer: NodeJS.Timeout | undefined;

  constructor(records: Records, threadId: string) {
    this.records = records;
    this.root = rootOfThread(threadId);
  }

  /** Holds the family before a cancel has read it, which saves the try that would conflict. */
  take(): Promise<unknown> {
    return this.send("take");
  }

  /** Renews the hold, whether `take` or a conflict has set it, for `longestHoldMs` at most. */
  keep(): void {
    const until = performance.now() + longestHoldMs;
    this.timer ??= setInterval(() => {
      if (performance.now() < until) this.send("renew").catch(() => {});
    }, renewEveryMs);
  }

  /** A stored commit has ended the hold already. A failure is ignored, since the hold expires anyway. */
  async end(isStored: boolean): Promise<void> {
    clearInterval(this.timer);
    if (this.timer && !isStored) await this.send("release").catch(() => {});
  }

  private send(action: "take" | "renew" | "release"): Promise<unknown> {
    const { redis, keys } = this.records;
    return lua.hold(redis, keys.spaceOf(this.root), [this.root, this.holder, shortestHoldMs, action]);
  }
}
