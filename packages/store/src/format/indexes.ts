import {
  type AuditEntry,
  type AuditOutcome,
  audienceOf,
  isUnplaced,
  type JsonObject,
  type LinePart,
  limits,
  lineageOf,
  linePartsOf,
  type RequestState,
  type RequestStatus,
  statusOf,
  type ThreadState,
  type ThreadStatus,
} from "@holdpoint/core";
import { sha256 } from "./ids.ts";

// A record is put in as few indexes as possible. A list reads the union of all the indexes that match its query.

/** A record's member in every index. It sorts by time as text, so that pages of several indexes merge. */
export function entryOf(createdAt: number, id: string): string {
  return `${createdAt.toString(36).padStart(9, "0")}.${id}`;
}

export function partsOfEntry(entry: string): { createdAt: number; id: string } {
  return { createdAt: Number.parseInt(entry.slice(0, 9), 36), id: entry.slice(10) };
}

/** Makes any text usable in an index's name, by hashing it if it is long or has unusual characters. */
export function token(text: string): string {
  return /^[\w.:@+=~-]{1,40}$/.test(text) ? text : `#${sha256(text).slice(0, 24)}`;
}

export function threadIndex(status: ThreadStatus, agent: string): string {
  return `threads:${status}:${agent}`;
}

/**
 * Reads a thread's status and agent from its `indexes` field, which works even if its state is unreadable. Both are
 * undefined for other records.
 */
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

/** The metadata entries by which a thread can be searched for. */
export function labelsOf(metadata: JsonObject): [key: string, value: string][] {
  return Object.entries(metadata)
    .filter(([, value]) => typeof value !== "object" && String(value).length <= 256)
    .slice(0, limits.metadataIndexed)
    .map(([key, value]) => [key, String(value)]);
}

export function lineIndex(agent: string, key: string, part: LinePart): string {
  return `line:${part}:${agent}:${key}`;
}

export function unplacedIndex(agent: string): string {
  return `unplaced:${agent}`;
}

export function stalledIndex(agent: string): string {
  return `stalled:${agent}`;
}

export function indexesOfThread(state: ThreadState): string[] {
  const { agent, place } = state;
  return [
    threadIndex(statusOf(state, false), agent),
    ...(place ? linePartsOf(state).map((part) => lineIndex(agent, place.key, part)) : []),
    ...(isUnplaced(state) ? [unplacedIndex(agent)] : []),
    ...(state.stalled ? [stalledIndex(agent)] : []),
    ...(state.parent ? [childIndex(state.parent.threadId)] : []),
    ...labelsOf(state.metadata).map(([key, value]) => metadataIndex(key, value)),
  ];
}

/** The scope `at` says where a notice went: a channel's name, followed by an address or the key of a receipt. */
export type RequestScope = "anyone" | "named" | [what: "thread" | "for" | "run" | "at", which: string];

/** Each request is in one of these two scopes: any approver may answer it, or only those whom it names. */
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
