import {
  type AuditEntry,
  type AuditOutcome,
  auditEntry,
  auditOutcome,
  hasEnded,
  isChildId,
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
import { loadLog, loadRequest, loadSnapshot } from "../commit/load.ts";
import type { PageQuery, Tiers } from "../commit/page.ts";
import type { Records } from "../commit/records.ts";
import type { Table } from "../directory/table.ts";
import { decode } from "../format/format.ts";
import { idOf, type RecordName, rootOfThread } from "../format/ids.ts";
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
import { fillPage } from "./fill-page.ts";
import { loadTask, wordsOf } from "./tasks.ts";
import type { Warnings } from "./warnings.ts";

export interface ThreadQuery extends PageQuery {
  agent?: string;
  status?: ThreadStatus;
  /** Where no `status` is given, any of these. */
  statuses?: readonly ThreadStatus[];
  parentId?: string;
  /** Leaves out the threads that have a parent. */
  roots?: boolean;
  idPrefix?: string;
  /** Only the root threads that run on this person's behalf. */
  requester?: string;
  /** Only the threads of these agents. */
  agents?: readonly string[];
  metadata?: Record<string, string>;
  /** Only the threads whose task has all of these words. */
  search?: string;
}

export interface RequestQuery extends PageQuery {
  status?: RequestStatus;
  threadId?: string;
  runId?: string;
  idPrefix?: string;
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
      const [, entry, indexes] = (await this.records.fields(`thread:${id}`, "entry", "indexes")).values;
      const createdAt = isoTime(partsOfEntry(entry ?? "").createdAt || 0);
      return {
        id,
        tenant: this.records.keys.tenant,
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
    const { agent, parentId, requester, roots, idPrefix, metadata = {} } = query;
    const statuses = query.status ? [query.status] : (query.statuses ?? threadStatus.options);
    const labels = Object.entries(metadata);
    const narrow =
      (parentId !== undefined && childIndex(parentId)) ||
      (requester !== undefined && requesterIndex(requester)) ||
      (labels[0] && metadataIndex(...labels[0]));
    const agents = narrow ? [] : agent === undefined ? await this.agents.ids() : [agent];
    const words = wordsOf(query.search ?? "");
    const wantsId = (id: string): boolean => id.startsWith(idPrefix ?? "") && !(roots && isChildId(id));
    return fillPage(this.records, query, {
      indexes: narrow ? [narrow] : statuses.flatMap((one) => agents.map((name) => threadIndex(one, name))),
      tiers: statuses.some(hasEnded) ? this.tiersOfThreads(parentId, Boolean(narrow), words) : "redis",
      wantsId: roots || idPrefix ? wantsId : undefined,
      read: async (id) => {
        if (words.length > 0 && !hasAll(wordsOf(await loadTask(this.records, id)), words)) return undefined;
        const thread = await this.thread(id);
        const fits =
          statuses.includes(thread.status) &&
          (agent ?? thread.agent) === thread.agent &&
          (query.agents?.includes(thread.agent) ?? true) &&
          (requester === undefined || (thread.requester === requester && thread.parentId === undefined));
        return fits && labels.every(([key, value]) => String(thread.metadata[key]) === value)
          ? thread
          : undefined;
      },
    });
  }

  /** The ids of a thread's first children. None of them is read. */
  async childIds(id: string, limit: number): Promise<string[]> {
    const indexes = [childIndex(id)];
    const { data } = await this.records.page(
      indexes,
      { limit, order: "oldest" },
      this.tiersOfFamily(id, indexes),
    );
    return data.map((entry) => partsOfEntry(entry).id);
  }

  requests(query: RequestQuery): Promise<Page<RequestState>> {
    const { voter, runId, idPrefix } = query;
    const statuses = query.status ? [query.status] : requestStatus.options;
    const indexes = requestIndexes(statuses, scopesOf(query));
    return fillPage(this.records, query, {
      indexes,
      tiers: query.status === "pending" ? "redis" : this.tiersOfFamily(query.threadId, indexes),
      wantsId: idPrefix ? (id) => id.startsWith(idPrefix) : undefined,
      read: async (id) => {
        const { state } = await loadRequest(this.records, id);
        const fits = statuses.includes(state.status) && (runId ?? state.runId) === state.runId;
        return fits && (!voter || mayAnswer(state, voter)) ? state : undefined;
      },
    });
  }

  /** The ids of the latest requests about calls of one tool. They are found by their entries in the audit trail. */
  async requestIdsOfTool(tool: string, since: number, limit: number): Promise<string[]> {
    const { data } = await this.records.page(
      [auditIndex("asked", { tool })],
      { since, limit, order: "newest" },
      "both",
    );
    return data.map((member) => idOf(partsOfAuditMember(member).name));
  }

  audit(query: AuditQuery): Promise<Page<AuditEntry>> {
    const { redis, keys, archive } = this.records;
    const outcomes = query.outcome ? [query.outcome] : auditOutcome.options;
    return fillPage(this.records, query, {
      indexes: outcomes.map((outcome) => auditIndex(outcome, query)),
      tiers: "both",
      async read(_id, member) {
        const { id, name } = partsOfAuditMember(member);
        const stored = await redis.hget(keys.record(name), `audit:${id}`);
        const text =
          stored?.slice(stored.indexOf("\n")) ?? (await archive?.auditEntry(keys.qualified(name), id));
        const entry = text === undefined ? undefined : decode(auditEntry, text, "An audit entry");
        return (query.tool ?? entry?.tool) === entry?.tool ? entry : undefined;
      },
    });
  }

  /** Only threads that have ended are in the archive, which can find them by their words. */
  private tiersOfThreads(parentId: string | undefined, isNarrow: boolean, words: string[]): Tiers {
    if (parentId !== undefined) return this.tiersOfFamily(parentId, [childIndex(parentId)]);
    if (words.length === 0 || isNarrow) return "both";
    return (archive, range) => archive.search(this.records.keys.tenant, words, range);
  }

  /** A family that is in Redis is there whole, so its lists still work while the archive is away. */
  private tiersOfFamily(threadId: string | undefined, indexes: string[]): Tiers {
    if (threadId === undefined) return "both";
    const { redis, keys } = this.records;
    return (archive, range) =>
      archive
        .page(
          indexes.map((index) => keys.qualified(index)),
          range,
        )
        .catch(async (error: unknown) => {
          if (await redis.exists(keys.record(rootOfThread(threadId)))) return [];
          throw error;
        });
  }
}

/** An audit entry is listed by its id and the name of the record that holds it. */
function partsOfAuditMember(member: string): { id: string; name: RecordName } {
  const [id = "", name = ""] = member.split(" ");
  return { id, name: name as RecordName };
}

function hasAll(words: string[], wanted: string[]): boolean {
  return wanted.every((word) => words.includes(word));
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
