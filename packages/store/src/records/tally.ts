import { type Change, hasEnded } from "@holdpoint/core";

export type Counter =
  | "started"
  | "completed"
  | "failed"
  | "cancelled"
  | "inputTokens"
  | "outputTokens"
  | "costUsd"
  | "answered"
  | "answerMs";

/** What a stored change adds to each counter. */
export function tally(change: Change, add: (counter: Counter, amount: number) => void): void {
  if (change.type === "request") {
    const { verdict, settledAt = 0, createdAt } = change.after;
    if (change.before.state.verdict || !verdict?.by.length) return;
    add("answered", 1);
    add("answerMs", Math.max(0, settledAt - createdAt));
  } else if (change.type === "thread" && change.before.version === 0) {
    add("started", 1);
  } else if (change.type === "thread") {
    const { phase } = change.after;
    if (hasEnded(phase) && phase !== change.before.state.phase) add(phase as Counter, 1);
    for (const event of change.events) {
      // The usage in a call's result comes from a child thread, whose own steps have already been counted.
      if (!("step" in event && "usage" in event && event.usage)) continue;
      add("inputTokens", event.usage.inputTokens);
      add("outputTokens", event.usage.outputTokens);
      add("costUsd", event.usage.costUsd ?? 0);
    }
  }
}
