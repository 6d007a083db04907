import {
  type Duration,
  duration,
  type Human,
  hasDistinctNames,
  human,
  type Json,
  type JsonObject,
  limits,
  task,
  tenantName,
} from "@holdpoint/core";
import { z } from "zod";
import { callback, check, count, name } from "./definition.ts";
import type { Runnable } from "./runnable.ts";
import { type TenantLimits, tenantLimits } from "./tenant-limits.ts";
import type { Awaitable } from "./tool.ts";

export interface ModelSettings {
  /**
   * This limit, `tokensPerMinute` and `inFlight` apply across all workers. A thread that would exceed one of them waits
   * without occupying a worker.
   */
  requestsPerMinute?: number;
  tokensPerMinute?: number;
  inFlight?: number;
  /** Prices in US dollars per million tokens. By default `cachedInput` is `input`, and `cacheWrite` a quarter more. */
  price?: { input: number; output: number; cachedInput?: number; cacheWrite?: number };
}

export interface Schedule {
  /** The name must be unique among all configs. The schedule's threads have it as `metadata.schedule`. */
  name: string;
  /** An agent or workflow that the config lists, or its name. */
  agent: Runnable | string;
  /** The tenant in which its threads are started. */
  tenant?: string;
  input: Json;
  /** A cron expression with five fields, or six with the seconds first. */
  cron: string;
  /** The time zone for `cron`, such as "Europe/Berlin". UTC by default. */
  timezone?: string;
  metadata?: JsonObject;
  /** With "skip", a firing starts no thread while an earlier thread of this schedule has not ended. "allow" by default. */
  overlap?: "allow" | "skip";
}

export interface Config<Agents extends readonly Runnable[] = readonly Runnable[]> {
  /** Agents and workflows. Those that they use as tools need not be listed. */
  agents: Agents;
  /** Humans who are added to the directory, or to that of their `tenant`, when a worker starts. */
  humans?: readonly (Human & { tenant?: string })[];
  /** Limits and prices, by the model's name. */
  models?: Record<string, ModelSettings>;
  /** How many threads of each agent one worker runs at once. 50 by default. */
  concurrency?: number;
  /**
   * How long to keep the ended threads of these agents, and settled requests that have no thread. By default they are
   * kept for ever.
   */
  retention?: Duration;
  /** Each schedule starts a thread at the times that its cron expression gives. */
  schedules?: readonly Schedule[];
  /** The limits of each tenant, or a function that gives those of one. A worker keeps its result for five seconds. */
  tenantLimits?: TenantLimits | ((tenant: string) => Awaitable<TenantLimits | undefined>);
  /** Runs before a worker takes any work, for example to open a database pool. If it throws, the worker does not start. */
  onWorkerStart?(): unknown;
  /** Runs once a worker has let go of all its work. */
  onWorkerStop?(): unknown;
}

const dollars = z.number().nonnegative();

const schedule = z
  .strictObject({
    name,
    agent: z.union([name, z.object({ name })], "Expected an agent or its name"),
    tenant: tenantName.optional(),
    input: z.json().pipe(task.shape.input),
    cron: z.string().max(200),
    timezone: z.string().max(100).optional(),
    overlap: z.enum(["allow", "skip"]).optional(),
    metadata: z
      .record(z.string(), z.json())
      .refine((given) => !("schedule" in given), 'The key "schedule" is taken by the name')
      .optional(),
  })
  .refine(
    ({ name, metadata }) => task.shape.metadata.safeParse({ schedule: name, ...metadata }).success,
    "The metadata is too large",
  )
  .refine(
    ({ input }) => Buffer.byteLength(JSON.stringify(input)) <= limits.bodyBytes / 2,
    `The input is larger than ${limits.bodyBytes / 2} bytes`,
  );

const config = z.strictObject({
  agents: z
    .array(
      z.object({ name, kind: z.enum(["agent", "workflow"], "Make it with defineAgent or defineWorkflow") }),
    )
    .min(1)
    .refine(hasDistinctNames, "Two agents have the same name"),
  humans: z.array(human.extend({ tenant: tenantName.optional() })).optional(),
  models: z
    .record(
      z.string(),
      z.strictObject({
        requestsPerMinute: count.optional(),
        tokensPerMinute: count.optional(),
        inFlight: count.optional(),
        price: z
          .strictObject({
            input: dollars,
            output: dollars,
            cachedInput: dollars.optional(),
            cacheWrite: dollars.optional(),
          })
          .optional(),
      }),
    )
    .optional(),
  concurrency: count.max(10_000).optional(),
  retention: duration.optional(),
  tenantLimits: z
    .preprocess((given) => (typeof given === "function" ? {} : given), tenantLimits.optional())
    .optional(),
  onWorkerStart: callback.optional(),
  onWorkerStop: callback.optional(),
  schedules: z
    .array(schedule)
    .max(1_000)
    .refine(hasDistinctNames, "Two schedules have the same name")
    .optional(),
});

export function defineConfig<const Agents extends readonly Runnable[]>(
  options: Config<Agents>,
): Config<Agents> {
  check(config, options, "The config");
  return options;
}
