import { HoldpointError, type Json, json, jsonObject, messageOf, sameJson } from "@holdpoint/core";
import { z } from "zod";
import { Table } from "../directory/table.ts";
import type { Store } from "../store.ts";
import { taskQueue } from "./queues.ts";

export const storedSchedule = z.object({
  name: z.string(),
  tenant: z.string().optional(),
  agent: z.string(),
  cron: z.string(),
  timezone: z.string(),
  input: json,
  metadata: jsonObject.optional(),
  overlap: z.enum(["allow", "skip"]).optional(),
  /** The agents of the config that declared the schedule. A config has no id, so this list is what identifies it. */
  configAgents: z.array(z.string()),
});
export type StoredSchedule = z.infer<typeof storedSchedule>;

/** Uses the same parser as BullMQ. Throws for a cron expression or a time zone that cannot be used. */
export async function nextFiring(cron: string, timezone: string, after: number): Promise<number> {
  const { CronExpressionParser } = await import("cron-parser");
  try {
    new Intl.DateTimeFormat("en", { timeZone: timezone });
  } catch {
    throw new HoldpointError("invalid", `"${timezone}" is no time zone: use a name such as "Europe/Berlin"`);
  }
  try {
    // The parser would fill in missing fields, and pick a new random value for H at every firing.
    if (!/^(@\w+|\S+(\s+\S+){4,5})$/.test(cron)) throw new Error("it needs five fields, or six with seconds");
    if (/\bH\b/i.test(cron)) throw new Error("H is not supported");
    return CronExpressionParser.parse(cron, { tz: timezone, currentDate: after }).next().getTime();
  } catch (error) {
    throw new HoldpointError("invalid", `the cron "${cron}" cannot be used (${messageOf(error)})`);
  }
}

const shortestPeriodMs = 1_000;
/** Firings that are later than this are not made up for, so that a long outage does not end in a flood. */
const catchUpMs = 10_000;

/** The table holds the wanted schedules. Each row has a BullMQ job scheduler, which queues its tasks. */
export class Schedules {
  readonly table: Table<StoredSchedule>;
  private readonly store: Store;

  constructor(store: Store) {
    this.store = store;
    this.table = new Table(store.redis, store.keys.shared("schedules"), storedSchedule, "schedule");
  }

  /** The time of the next firing. It is in the past while a firing waits for a worker. */
  async nextAt(name: string): Promise<number | undefined> {
    return (await this.store.queues.queue(taskQueue).getJobScheduler(schedulerId(name)))?.next ?? undefined;
  }

  /** Makes the scheduler match the row. A matching scheduler is left alone, since replacing it drops its next job. */
  async arm(schedule: StoredSchedule): Promise<void> {
    const { name, cron: pattern, timezone: tz } = schedule;
    const queue = this.store.queues.queue(taskQueue);
    const old = await queue.getJobScheduler(schedulerId(name));
    const data = taskOf(schedule);
    const agrees = old?.pattern === pattern && old.tz === tz && sameJson(old.template?.data, data);
    if (agrees && old.next && (await queue.getJob(firingId(name, old.next)))) return;
    // Catching up first means that a crash cannot lose a due firing. The second time covers one that fell due
    // meanwhile.
    await this.catchUp(schedule, old?.next);
    await queue.upsertJobScheduler(schedulerId(name), { pattern, tz }, { name: "task", data });
    await this.catchUp(schedule, old?.next);
  }

  /**
   * Queues the firing at `at` if it is due. It has the same idempotency key as the scheduler's job, so it runs once.
   */
  async catchUp(schedule: StoredSchedule, at: number | undefined): Promise<void> {
    if (!at || at > Date.now()) return;
    const idempotencyKey = firingId(schedule.name, at);
    await this.store.queues.queue(taskQueue).add("task", { ...taskOf(schedule), idempotencyKey });
  }

  /**
   * Returns the firings after this one that fell due after `since` and have passed. BullMQ works out a schedule's next
   * time only when it hands out the last, so it leaves these out whenever it is late.
   */
  async passedAfter({ schedule, at }: Firing, since: number): Promise<Firing[]> {
    const now = Date.now();
    const row = now - at < shortestPeriodMs ? undefined : await this.table.find(schedule);
    const passed: Firing[] = [];
    for (let next = Math.max(at, since, now - catchUpMs); row; ) {
      next = await nextFiring(row.cron, row.timezone, next);
      if (next > now) break;
      passed.push({ schedule, at: next, key: firingId(schedule, next) });
    }
    return passed;
  }

  async remove(name: string): Promise<void> {
    // The row is removed last, so that a crash cannot leave an unlisted scheduler that keeps firing.
    await this.store.queues.queue(taskQueue).removeJobScheduler(schedulerId(name));
    await this.table.remove(name);
  }
}

/** The id has a prefix, because producers may keep schedulers of their own on the task queue. */
export function schedulerId(name: string): string {
  return `schedule.${name}`;
}

function firingId(name: string, at: number): string {
  return `repeat:${schedulerId(name)}:${at}`;
}

/** One of the times at which a schedule is due. `key` is the idempotency key of its task. */
export interface Firing {
  schedule: string;
  at: number;
  key: string;
}

/** Recognises a firing by its idempotency key. Metadata would not do, since any producer may send the same. */
export function firingOf(key: string): Firing | undefined {
  const [, schedule, at] = /^repeat:schedule\.([\w-]+):(\d{1,15})$/.exec(key) ?? [];
  return schedule === undefined ? undefined : { schedule, at: Number(at), key };
}

function taskOf({ name, tenant, agent, input, metadata }: StoredSchedule): Record<string, Json> {
  return { agent, input, metadata: { schedule: name, ...metadata }, ...(tenant !== undefined && { tenant }) };
}
