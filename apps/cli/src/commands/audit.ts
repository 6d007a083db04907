import type { AuditEntry } from "@holdpoint/core";
import { readList } from "../process/connect.ts";
import { type Output, printList, timeOf } from "../terminal/print.ts";

interface AuditOptions extends Output {
  outcome?: string;
  tool?: string;
  by?: string;
  since?: string;
  until?: string;
  limit: number;
}

export async function listAudit({
  outcome,
  tool,
  by,
  since,
  until,
  limit,
  json,
}: AuditOptions): Promise<void> {
  const query = { outcome, tool, humanId: by, since, until };
  const entries = await readList<Omit<AuditEntry, "at"> & { at: string }>("/v1/audit", query, limit);
  printList(entries, { json }, "No entries.", {
    time: ({ at }) => timeOf(at),
    outcome: ({ outcome }) => outcome,
    tool: ({ tool }) => tool,
    by: ({ by }) => by,
    via: ({ via }) => via,
    thread: ({ threadId }) => threadId,
    args: ({ args }) => args,
    detail: ({ detail }) => detail,
  });
}
