import { type ApprovalStats, limits, type RequestState } from "@holdpoint/core";
import { clock, type Store, skipBroken } from "@holdpoint/store";
import { defineOperation, type Services } from "../operation.ts";

// The figures are worked out from the requests themselves, so they cover the archive and need no counters.

const dayMs = 86_400_000;
const maxTools = 1_000;
const maxPerTool = 1_000;
/** Where many tools have many requests, each gets an equal share of this. */
const maxRequests = 10_000;

export const getApprovalStats = defineOperation({
  roles: [],
  async run({ store }: Services, _caller, { days }: { days: number }): Promise<{ data: ApprovalStats[] }> {
    const since = clock.now() - days * dayMs;
    const asked: [tool: string, ids: string[]][] = [];
    for (const tool of await toolNames(store, since)) {
      const ids = await store.lists.requestIdsOfTool(tool, since, maxPerTool + 1);
      if (ids.length > 0) asked.push([tool, ids]);
    }
    const share = Math.min(maxPerTool, Math.floor(maxRequests / asked.length));
    const data: ApprovalStats[] = [];
    for (const [tool, ids] of asked.sort(([, a], [, b]) => b.length - a.length)) {
      const read = await Promise.all(
        ids.slice(0, share).map((id) => store.requests.get(id).catch(skipBroken)),
      );
      const approvals = read.flatMap((request) => (request?.kind === "approval" ? request : []));
      if (approvals.length > 0) data.push({ tool, ...figuresOf(approvals), isSample: ids.length > share });
    }
    return { data };
  },
});

/** The tools of the published agents. Those of outside agents are known only from recent requests. */
async function toolNames({ agents, lists }: Store, since: number): Promise<string[]> {
  const recent = await lists.audit({ outcome: "asked", since, limit: limits.pageSize, order: "newest" });
  const published = (await agents.all()).flatMap(({ tools }) => tools.map(({ name }) => name));
  return [...new Set([...recent.data.flatMap(({ tool }) => tool ?? []), ...published])].slice(0, maxTools);
}

function figuresOf(requests: RequestState[]): Omit<ApprovalStats, "tool" | "isSample"> {
  const answered = requests.filter(({ verdict }) => verdict && verdict.by.length > 0);
  const approved = answered.filter(({ status }) => status === "approved");
  const edited = approved.filter(({ revision }) => revision > 0).length;
  const times = answered
    .map(({ createdAt, settledAt = 0 }) => Math.max(0, settledAt - createdAt))
    .sort((a, b) => a - b);
  const quantile = (share: number): number | null => times[Math.ceil(share * times.length) - 1] ?? null;
  return {
    approved: approved.length - edited,
    edited,
    rejected: answered.length - approved.length,
    timedOut: requests.filter(({ verdict }) => verdict?.by.length === 0).length,
    pending: requests.filter(({ status }) => status === "pending").length,
    medianMs: quantile(0.5),
    p90Ms: quantile(0.9),
  };
}
