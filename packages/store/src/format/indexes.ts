import {
  type AuditEntry,
  type AuditOutcome,
  audienceOf,
  isUnplaced,
  type JsonObject,
  type LetterState,
  type LinePart,
  limits,
  lineageOf,
  linePartsOf,
  type RequestState,
  type RequestStatus,
  requestStatus,
  statusOf,
  type ThreadState,
  type ThreadStatus,
  threadStatus,
} from "@holdpoint/core";
import { sha256 } from "./ids.ts";
import type { RecordKind } from "./migrations.ts";
import type { RedisKeys } from "./redis-keys.ts";

// A record is put in as few indexes as possible. A list reads the union of all the indexes that match its query.

/** A record's member in every index. It sorts by time as text, so that pages of several indexes merge. */
export function entryOf(createdAt: number, id: string): string {
  return `${createdAt.toString(36).padStart(9, "0")}.${id}`;
}

/** Only an entry of a cross-tenant index has a `tenant`. */
export function partsOfEntry(entry: string): { createdAt: number; id: string; tenant?: string } {
  const [id = "", tenant] = entry.slice(10).split(" ");
  return { createdAt: Number.parseInt(entry.slice(0, 9), 36), id, tenant };
}

/**
 * The twin of an index, which lists the records of all tenants together. It lets the fleet find what needs attention
 * without visiting each tenant. Each of its entries is followed by a space and the tenant; see lua/prelude.lua.
 */
export function crossTenant(index: string): string {
  return `tenants:${index}`;
}

/** These indexes and their twins. Read without a tenant, they cover the whole fleet. */
export function withCrossTenant(indexes: readonly string[]): string[] {
  return [...indexes, ...indexes.map(crossTenant)];
}

/** The sorted set, within its partition, and the member by which an index lists a record. */
export function membershipOf(
  keys: Pick<RedisKeys, "tenant" | "qualified">,
  index: string,
  entry: string,
): [set: string, member: string] {
  return index.startsWith(crossTenant(""))
    ? [index, `${entry} ${keys.tenant}`]
    : [keys.qualified(index), entry];
}

/** Says which tenant a request is in, for an answer that comes with nothing but the request's id. */
export function tenantOfRequestIndex(id: string): string {
  return crossTenant(`request:${id}`);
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

/** The root threads that run on one person's behalf. */
export function requesterIndex(requester: string): string {
  return `requester:${token(requester)}`;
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
  const { agent, place, tenant, requester, parent } = state;
  const watched = [
    threadIndex(statusOf(state, false), agent),
    ...(state.stalled ? [stalledIndex(agent)] : []),
  ];
  return [
    ...(tenant === undefined ? watched : withCrossTenant(watched)),
    ...(place ? linePartsOf(state).map((part) => lineIndex(agent, place.key, part)) : []),
    ...(isUnplaced(state) ? [unplacedIndex(agent)] : []),
    ...(parent ? [childIndex(parent.threadId)] : []),
    ...(requester === undefined || parent ? [] : [requesterIndex(requester)]),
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
  const own = [...new Set(requestIndexes([status], scopes))];
  if (request.tenant === undefined) return own;
  const watched = scopes.filter((scope) => typeof scope === "string" || scope[0] === "at");
  return [
    ...own,
    ...new Set(requestIndexes([status], watched).map(crossTenant)),
    tenantOfRequestIndex(request.id),
  ];
}

const letterIndex = "letters";

export function indexesOfLetter({ tenant }: LetterState): string[] {
  return tenant === undefined ? [letterIndex] : withCrossTenant([letterIndex]);
}

/** For each kind of record, indexes that together list each of one tenant's records. */
export function indexesOfAllRecords(agents: readonly string[]): [kind: RecordKind, indexes: string[]][] {
  return [
    ["thread", agents.flatMap((agent) => threadStatus.options.map((status) => threadIndex(status, agent)))],
    ["request", requestIndexes(requestStatus.options, allRequests)],
    ["letter", [letterIndex]],
  ];
}

export function auditIndex(outcome: AuditOutcome, { tool, by }: Pick<AuditEntry, "tool" | "by">): string {
  if (by !== undefined) return `audit:${outcome}:by:${token(by)}`;
  return tool === undefined ? `audit:${outcome}:all` : `audit:${outcome}:tool:${token(tool)}`;
}

export function indexesOfAudit({ outcome, tool, by }: AuditEntry): string[] {
  return [...new Set([{}, { tool }, { by }].map((filter) => auditIndex(outcome, filter)))];
}
