import {
  type AuditEntry,
  type AuditOutcome,
  auditEntry,
  auditOutcome,
  isoTime,
  isRefusal,
  type Manifest,
  mayAnswer,
  type Page,
  type RequestState,
  type RequestStatus,
  requestStatus,
  type ThreadStatus,
  type ThreadView,
  threadStatus,
  type Voter,
  viewOfThread,
} from "@holdpoint/core";
import { loadLog, loadRequest, loadSnapshot, skipBroken } from "../commit/load.ts";
import type { PageQuery, Records } from "../commit/records.ts";
import type { Table } from "../directory/table.ts";
import { decode } from "../format/format.ts";
import type { RecordName } from "../format/ids.ts";
import {
  allRequests,
  auditIndex,
  childIndex,
  indexedAs,
  metadataIndex,
  partsOfEntry,
  type RequestScope,
  requesterIndex,
  requestIndexes,
  threadIndex,
} from "../format/indexes.ts";
import type { Warnings } from "./warnings.ts";

export interface ThreadQuery extends PageQuery {
  agent?: string;
  status?: ThreadStatus;
  parentId?: string;
  /** Only the root threads that run on this person's behalf. */
  requester?: string;
  /** Only the threads of these agents. */
  agents?: readonly string[];
  metadata?: Record<string, string>;
}

export interface RequestQuery extends PageQuery {
  status?: RequestStatus;
  threadId?: string;
  runId?: string;
  /** Only the requests whose notice went to this `channel:address` or `channel:key`. */
  place?: string;
  /** Only the requests that this voter may answer. */
  voter?: Voter;
}

export interface AuditQuery extends PageQuery {
  outcome?: AuditOutcome;
  tool?: string;
  by?: string;
}

/** A page is read from indexes and then filtered. After this many records it is returned even if it is not full. */
const maxScanned = 2_000;

/** Reads records for display. An unreadable record never makes a whole page fail. */
export class Lists {
  private readonly records: Records;
  private readonly agents: Table<Manifest>;
  private readonly warnings: Warnings;

  constructor(records: Records, agents: Table<Manifest>, warnings: Warnings) {
    this.warnings = warnings;
    this.records = records;
    this.agents = agents;
  }

  /** A thread that cannot be read is shown as failed, with the reason. */
  async thread(id: string, isDeep = false): Promise<ThreadView> {
    try {
      const { state, owned, isSetAside } = await loadSnapshot(this.records, id);
      const thread = viewOfThread(state, owned);
      // A worker may have set the thread aside because its log is unreadable. If so, this read throws the reason.
      if (thread.status === "queued" && isSetAside) await loadLog(this.records, id);
      thread.warnings = await this.warnings.of(state, thread, isDeep);
      return thread;
    } catch (error) {
      if (!isRefusal(error, "unreadable") && !isRefusal(error, "newer_format")) throw error;
      const { redis, keys } = this.records;
      const [entry, indexes] = await redis.hmget(keys.record(`thread:${id}`), "entry", "indexes");
      const createdAt = isoTime(partsOfEntry(entry ?? "").createdAt || 0);
      return {
        id,
        tenant: keys.tenant,
        agent: indexedAs(indexes).agent ?? "",
        status: "failed",
        error: { code: error.code, message: error.message },
        steps: 0,
        usage: { inputTokens: 0, outputTokens: 0 },
        metadata: {},
        priority: "normal",
        createdAt,
        updatedAt: createdAt,
      };
    }
  }

  async threads(query: ThreadQuery): Promise<Page<ThreadView>> {
    const { agent, status, parentId, requester, metadata = {} } = query;
    const labels = Object.entries(metadata);
    const narrow =
      (parentId !== undefined && childIndex(parentId)) ||
      (requester !== undefined && requesterIndex(requester)) ||
      (labels[0] && metadataIndex(...labels[0]));
    const agents = narrow ? [] : agent === undefined ? await this.agents.ids() : [agent];
    const broad = (status ? [status] : threadStatus.options).flatMap((one) =>
      agents.map((name) => threadIndex(one, name)),
    );
    return this.fill(narrow ? [narrow] : broad, query, async (id) => {
      const thread = await this.thread(id);
      const fits =
        (status ?? thread.status) === thread.status &&
        (agent ?? thread.agent) === thread.agent &&
        (query.agents?.includes(thread.agent) ?? true) &&
        (requester === undefined || (thread.requester === requester && thread.parentId === undefined));
      return fits && labels.every(([key, value]) => String(thread.metadata[key]) === value)
        ? thread
        : undefined;
    });
  }

  requests(query: RequestQuery): Promise<Page<RequestState>> {
    const { voter, runId } = query;
    const statuses = query.status ? [query.status] : requestStatus.options;
    return this.fill(requestIndexes(statuses, scopesOf(query)), query, async (id) => {
      const { state } = await loadRequest(this.records, id);
      const fits = statuses.includes(state.status) && (runId ?? state.runId) === state.runId;
      return fits && (!voter || mayAnswer(state, voter)) ? state : undefined;
    });
  }

  audit(query: AuditQuery): Promise<Page<AuditEntry>> {
    const { redis, keys } = this.records;
    const indexes = (query.outcome ? [query.outcome] : auditOutcome.options).map((outcome) =>
      auditIndex(outcome, query),
    );
    return this.fill(indexes, query, async (_id, member) => {
      const [id, name] = member.split(" ");
      const text = await redis.hget(keys.record(name as RecordName), `audit:${id}`);
      const entry =
        text === null ? undefined : decode(auditEntry, text.slice(text.indexOf("\n")), "An audit entry");
      return (query.tool ?? entry?.tool) === entry?.tool ? entry : undefined;
    });
  }

  /** Fills a page. `read` returns undefined for a record that does not match, or no longer matches its index. */
  private async fill<Item>(
    indexes: string[],
    query: PageQuery,
    read: (id: string, entry: string) => Promise<Item | undefined>,
  ): Promise<Page<Item>> {
    const data: Item[] = [];
    let { cursor } = query;
    for (let scanned = 0; ; ) {
      const page = await this.records.page(indexes, { ...query, cursor, limit: query.limit - data.length });
      const items = await Promise.all(
        page.data.map((entry) => read(partsOfEntry(entry).id, entry).catch(skipBroken)),
      );
      data.push(...items.filter((item) => item !== undefined));
      // Each round trip counts as at least 20 records, which limits the number of round trips too.
      scanned += Math.max(20, page.data.length);
      if (page.next === null || data.length === query.limit || scanned >= maxScanned)
        return { data, next: page.next };
      cursor = page.next;
    }
  }
}

function scopesOf({ threadId, runId, place, voter }: RequestQuery): readonly RequestScope[] {
  if (threadId !== undefined) return [["thread", threadId]];
  if (runId !== undefined) return [["run", runId]];
  if (place !== undefined) return [["at", place]];
  if (!voter || voter.admin) return allRequests;
  const names = [...new Set([voter.id, ...(voter.aliases ?? [])])];
  const named = names.map((name): RequestScope => ["for", name]);
  return voter.stranger ? named : ["anyone", ...named];
}
