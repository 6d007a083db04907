import { HoldpointError, type Json, json, jsonObject, messageOf, sameJson } from "@holdpoint/core";
import { z } from "zod";
import { Table } from "../directory/table.ts";
import type { Store } from "../store.ts";
import { taskQueue } from "./queues.ts";

export const storedSchedule = z.object({
  name: z.string(),
  agent: z.string(),
  cron: z.string(),
  timezone: z.string(),
  input: json,
  metadata: jsonObject.optional(),
  /** The agents of the config that declared it: all that there is to know a config by. */
  configAgents: z.array(z.string()),
});
export type StoredSchedule = z.infer<typeof storedSchedule>;

/** By the parser that BullMQ uses. Throws for a cron or a zone that cannot be used. */
export async function nextFiring(cron: string, timezone: string, after: number): Promise<number> {
  const { CronExpressionParser } = await import("cron-parser");
  try {
    new Intl.DateTimeFormat("en", { timeZone: timezone });
  } catch {
    throw new HoldpointError("invalid", `"${timezone}" is no time zone: use a name such as "Europe/Berlin"`);
  }
  try {
    // The parser fills in missing fields, and draws H afresh for every firing.
    if (!/^(@\w+|\S+(\s+\S+){4,5})$/.test(cron)) throw new Error("it needs five fields, or six with seconds");
    if (/\bH\b/i.test(cron)) throw new Error("H is not supported");
    return CronExpressionParser.parse(cron, { tz: timezone, currentDate: after }).next().getTime();
  } catch (error) {
    throw new HoldpointError("invalid", `the cron "${cron}" cannot be used (${messageOf(error)})`);
  }
}

/** The table says what is wanted, and a BullMQ job scheduler for each row does the firing. */
export class Schedules {
  readonly table: Table<StoredSchedule>;
  private readonly store: Store;

  constructor(store: Store) {
    this.store = store;
    this.table = new Table(store.redis, store.keys.shared("schedules"), storedSchedule, "schedule");
  }

  /** In the past while a firing waits for a worker. */
  async nextAt(name: string): Promise<number | undefined> {
    return (await this.store.queues.queue(taskQueue).getJobScheduler(schedulerId(name)))?.next ?? undefined;
  }

  /** Makes the scheduler agree with the row. One that does is left alone, since replacing it drops its next job. */
  async arm(schedule: StoredSchedule): Promise<void> {
    const { name, cron: pattern, timezone: tz } = schedule;
    const queue = this.store.queues.queue(taskQueue);
    const old = await queue.getJobScheduler(schedulerId(name));
    const data = taskOf(schedule);
    const agrees = old?.pattern === pattern && old.tz === tz && sameJson(old.template?.data, data);
    if (agrees && old.next && (await queue.getJob(firingId(name, old.next)))) return;
    // Before, so that a crash cannot lose a due firing, and after, for one that fell due in between.
    await this.catchUp(schedule, old?.next);
    await queue.upsertJobScheduler(schedulerId(name), { pattern, tz }, { name: "task", data });
    await this.catchUp(schedule, old?.next);
  }

  /** Queues the firing of this time, if the time has come. It has the scheduler's own key, so it cannot double. */
  async catchUp(schedule: StoredSchedule, at: number | undefined): Promise<void> {
    if (!at || at > Date.now()) return;
    const idempotencyKey = firingId(schedule.name, at);
    await this.store.queues.queue(taskQueue).add("task", { ...taskOf(schedule), idempotencyKey });
  }

  async remove(name: string): Promise<void> {
    // The row goes last, so that a crash leaves nothing that fires unseen.
    await this.store.queues.queue(taskQueue).removeJobScheduler(schedulerId(name));
    await this.table.remove(name);
  }
}

/** Prefixed, because producers may keep schedulers of their own on the task queue. */
export function schedulerId(name: string): string {
  return `schedule.${name}`;
}

function firingId(name: string, at: number): string {
  return `repeat:${schedulerId(name)}:${at}`;
}

function taskOf({ name, agent, input, metadata }: StoredSchedule): Record<string, Json> {
  return { agent, input, metadata: { schedule: name, ...metadata } };
}
