// The ledger of the workload `growth`. A tool notes its start, and the driver notes the acknowledgement of a cancel.
import { appendFileSync, readFileSync } from "node:fs";
import { ledgerFile } from "./ledger.ts";

export function noteStart(threadId: string): void {
  appendFileSync(`${ledgerFile()}-starts`, `${threadId}\n`);
}

export function noteAcknowledgement(rootId: string): void {
  noteStart(rootId);
}

/** The thread of each tool that has started below a root, split at the acknowledgement of the root's cancel. */
export function startsBelow(rootId: string): { before: string[]; after: string[] } {
  const lines = readFileSync(`${ledgerFile()}-starts`, "utf8")
    .split("\n")
    .filter((id) => id.startsWith(rootId));
  const split = lines.includes(rootId) ? lines.indexOf(rootId) : lines.length;
  return { before: lines.slice(0, split), after: lines.slice(split + 1) };
}
