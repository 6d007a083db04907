import {
  type AuditEntry,
  type FleetView,
  HoldpointError,
  isoTime,
  type Page,
  type ScheduleView,
  type ThreadStatus,
} from "@holdpoint/core";
import { type AuditQuery, listWorkers, Schedules, type Store, type StoredSchedule } from "@holdpoint/store";
import { type ById, defineOperation, type Paged, pageOfList, type Services } from "./operation.ts";

// Operations on the fleet as a whole: its status, metrics, audit trail and schedules.

export const getFleet = defineOperation({
  roles: [],
  async run({ store }: Services, { isConfined }, { minutes }: { minutes: number }): Promise<FleetView> {
    const workers = await listWorkers(store);
    return {
      // The machines are the operator's business.
      workers: (isConfined ? [] : workers).map(({ leaseMs: _, ...worker }) => ({
        ...worker,
        startedAt: isoTime(worker.startedAt),
        seenAt: isoTime(worker.seenAt),
      })),
      agents: (await countThreads(store)).map(({ name, queued, running, waiting, paused, stalled }) => {
        return {
          name,
          workers: workers.filter((worker) => worker.agents.includes(name)).length,
          queued,
          running,
          waiting,
          paused,
          stalled,
        };
      }),
      pendingRequests: await store.stats.pendingRequests(),
      ...(await store.stats.series(minutes)),
    };
  },
});

/** Counts each agent's threads by status. */
export async function countThreads({
  agents,
  stats,
}: Store): Promise<({ name: string } & Record<ThreadStatus | "backlog" | "stalled", number>)[]> {
  return Promise.all((await agents.ids()).map(async (name) => ({ name, ...(await stats.threadsOf(name)) })));
}

/** Metrics belong to the process that serves them, so that process passes them in. */
export const readMetrics = defineOperation({
  roles: ["producer"],
  isFleetWide: true,
  run: (_services: Services, _caller, metrics: { text(): Promise<string> }) => metrics.text(),
});

export const listAudit = defineOperation({
  roles: [],
  async run(
    { store }: Services,
    _caller,
    query: AuditQuery,
  ): Promise<Page<Omit<AuditEntry, "at"> & { at: string }>> {
    const { data, next } = await store.lists.audit(query);
    return { data: data.map((entry) => ({ ...entry, at: isoTime(entry.at) })), next };
  },
});

export const listSchedules = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, _caller, query: Paged): Promise<Page<ScheduleView>> {
    const schedules = new Schedules(store);
    const inReach = (await schedules.table.all()).filter((row) => isInReach(store, row));
    const { data, next } = pageOfList(inReach, ({ name }) => name, query);
    const views = data.map(async ({ name, tenant, agent, cron, timezone, input, overlap = "allow" }) => {
      const nextAt = await schedules.nextAt(name);
      return {
        name,
        tenant,
        agent,
        cron,
        timezone,
        input,
        overlap,
        nextAt: nextAt === undefined ? null : isoTime(nextAt),
      };
    });
    return { data: await Promise.all(views), next };
  },
});

export const removeSchedule = defineOperation({
  roles: [],
  async run({ store }: Services, _caller, { id }: ById): Promise<void> {
    const schedules = new Schedules(store);
    if (!isInReach(store, await schedules.table.get(id)))
      throw new HoldpointError("not_found", `There is no schedule "${id}".`);
    await schedules.remove(id);
  },
});

/** Schedules come from the operator's configs, so outside any tenant a caller sees them all. */
function isInReach({ tenant }: Store, schedule: StoredSchedule): boolean {
  return tenant === undefined || schedule.tenant === tenant;
}
