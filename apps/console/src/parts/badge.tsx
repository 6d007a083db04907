import type { ReactNode } from "react";

const tones = {
  good: ["completed", "approved", "answered", "succeeded", "ran", "done"],
  bad: ["failed", "rejected", "blocked", "refused", "invalid", "no worker", "timed out"],
  warn: [
    "waiting",
    "pending",
    "asked",
    "paused",
    "doubt",
    "in doubt",
    "rate_limited",
    "approval",
    "waiting for a signal",
    "retrying",
    "rolling back",
  ],
  busy: ["running", "edited", "question", "admin"],
};

export function Badge({ word, children }: { word: string; children?: ReactNode }): ReactNode {
  const [tone = ""] = Object.entries(tones).find(([, words]) => words.includes(word)) ?? [];
  return <span className={`badge ${tone}`}>{children ?? word.replace("_", " ")}</span>;
}
