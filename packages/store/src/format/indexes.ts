import {
  type AuditEntry,
  type AuditOutcome,
  audienceOf,
  type JsonObject,
  limits,
  lineageOf,
  type RequestState,
  type RequestStatus,
  statusOf,
  type ThreadState,
  type ThreadStatus,
} from "@holdpoint/core";
import { sha256 } from "./ids.ts";

// A record is in as few indexes as will do. A list reads the union of all those that match.

/** A record's member in every index. It sorts by time as text, so that pages of several indexes merge. */
export function entryOf(createdAt: number, id: string): string {
  return `${createdAt.toString(36).padStart(9, "0")}.${id}`;
}

export function partsOfEntry(entry: string): { createdAt: number; id: string } {
  return { createdAt: Number.parseInt(entry.slice(0, 9), 36), id: entry.slice(10) };
}

/** Any text, as part of an index's name. */
function token(text: string): string {
  return /^[\w.:@+=~-]{1,40}$/.test(text) ? text : `#${sha256(text).slice(0, 24)}`;
}

export function threadIndex(status: ThreadStatus, agent: string): string {
  return `threads:${status}:${agent}`;
}

/** What a record's stored `indexes` say of it, which can be read even where its state cannot. Only of a thread. */
export function indexedAs(indexes: string | null | undefined): { status?: ThreadStatus; agent?: string } {
  const [, status, agent] = /^threads:(\w+):(\S+)/.exec(indexes ?? "") ?? [];
  return { status: status as ThreadStatus | undefined, agent };
}

export function childIndex(parentId: string): string {
  return `children:${parentId}`;
}

export function metadataIndex(key: string, value: string): string {
  return `metadata:${token(`${key}=${value}`)}`;
}

/** The pairs that a thread can be found by. */
export function labelsOf(metadata: JsonObject): [key: string, value: string][] {
  return Object.entries(metadata)
    .filter(([, value]) => typeof value !== "object" && String(value).length <= 256)
    .slice(0, limits.metadataIndexed)
    .map(([key, value]) => [key, String(value)]);
}

export function indexesOfThread(state: ThreadState): string[] {
  return [
    threadIndex(statusOf(state, false), state.agent),
    ...(state.parent ? [childIndex(state.parent.threadId)] : []),
    ...labelsOf(state.metadata).map(([key, value]) => metadataIndex(key, value)),
  ];
}

/** `at` is where a notice went: a channel's name and an address, or the key of its receipt. */
export type RequestScope = "anyone" | "named" | [what: "thread" | "for" | "run" | "at", which: string];

/** Each request is in one of these two: any approver may answer it, or only those that it names. */
export const allRequests: readonly RequestScope[] = ["anyone", "named"];

function requestIndex(status: RequestStatus, scope: RequestScope): string {
  return `requests:${status}:${typeof scope === "string" ? scope : `${scope[0]}:${token(scope[1])}`}`;
}

export function requestIndexes(
  statuses: readonly RequestStatus[],
  scopes: readonly RequestScope[],
): string[] {
  return statuses.flatMap((status) => scopes.map((scope) => requestIndex(status, scope)));
}

export function indexesOfRequest(request: RequestState): string[] {
  const { status, threadId, runId, deliveries } = request;
  const audience = audienceOf(request);
  const scopes: RequestScope[] = [audience ? "named" : "anyone"];
  for (const id of threadId === undefined ? [] : lineageOf(threadId)) scopes.push(["thread", id]);
  for (const name of audience ?? []) scopes.push(["for", name]);
  if (runId !== undefined) scopes.push(["run", runId]);
  for (const {
    routes: [route],
    receipt,
  } of deliveries) {
    for (const place of [status === "pending" && route?.address, receipt?.key]) {
      if (place) scopes.push(["at", `${route?.channel}:${place}`]);
    }
  }
  return [...new Set(requestIndexes([status], scopes))];
}

export const letterIndex = "letters";

export function auditIndex(outcome: AuditOutcome, { tool, by }: Pick<AuditEntry, "tool" | "by">): string {
  if (by !== undefined) return `audit:${outcome}:by:${token(by)}`;
  return tool === undefined ? `audit:${outcome}:all` : `audit:${outcome}:tool:${token(tool)}`;
}

export function indexesOfAudit({ outcome, tool, by }: AuditEntry): string[] {
  return [...new Set([{}, { tool }, { by }].map((filter) => auditIndex(outcome, filter)))];
}
