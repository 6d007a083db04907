import { messageOf } from "@holdpoint/core";
import { loadAgents, runHook } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import {
  Consumers,
  contactQueue,
  IsolatedThreads,
  Leases,
  partitionOfJob,
  type ReceivedJob,
  type Store,
  Sweeper,
  taskQueue,
  threadQueue,
} from "@holdpoint/store";
import type { Logger } from "pino";
import { ChannelSender, type ContactOptions } from "./contact/channel-sender.ts";
import { LetterDriver } from "./contact/letter-driver.ts";
import { RequestDriver } from "./contact/request-driver.ts";
import { Dispatcher } from "./dispatcher.ts";
import { takeTask } from "./intake.ts";
import { Lifecycle } from "./lifecycle.ts";
import { startPresence } from "./presence.ts";
import { publish } from "./publish.ts";
import { CrashIsolation } from "./thread/crash-isolation.ts";
import { RedisHosts } from "./thread/redis-host.ts";
import { watchStalledThreads } from "./thread/stalled-threads.ts";
import { limitsOfTenants } from "./thread/tenant-gate.ts";
import { keepArchive, keepRetention, keepSchedules } from "./upkeep.ts";

export interface WorkerOptions {
  store: Store;
  config: Config;
  contact: ContactOptions;
  logger: Logger;
  /** Overrides the config's `concurrency`. */
  concurrency?: number;
  leaseMs?: number;
  /** How long `stop` lets running tools finish. */
  drainMs?: number;
  /** Holdpoint's version, which is shown in the list of workers. */
  version?: string;
  /** Work that this process queues goes straight to this worker while it has room, without a job. */
  takesLocalWork?: boolean;
  /** Gives up a start that is waiting for Redis. */
  signal?: AbortSignal;
}

export interface Worker {
  /** Whether it can take work now. */
  isReady(): boolean;
  /** How many records the worker is working on. */
  busy(): number;
  /** Lets running effects finish, and releases every record. The store stays open. */
  stop(): Promise<void>;
}

/** A model call can be made again at no risk, so it gets less time than a tool. */
const modelDrainMs = 5_000;
const lastCommitMs = 3_000;

/** A start that fails leaves nothing running, since the process may be an application that carries on. */
export async function startWorker(options: WorkerOptions): Promise<Worker> {
  const cleanups: (() => unknown)[] = [];
  try {
    return await start(options, (cleanup) => cleanups.unshift(cleanup));
  } catch (error) {
    for (const cleanup of cleanups) await cleanup();
    throw error;
  }
}

async function start(options: WorkerOptions, onFailure: (cleanup: () => unknown) => void): Promise<Worker> {
  const { store, config, logger, leaseMs = 10_000, drainMs = 25_000 } = options;
  const concurrency = options.concurrency ?? config.concurrency ?? 50;
  const { channels } = options.contact;
  const lifecycle = new Lifecycle(leaseMs, logger);
  const hosts = new RedisHosts(store, lifecycle);
  const upkeep = new AbortController();
  onFailure(() => {
    upkeep.abort();
    hosts.close();
  });
  const agents = loadAgents(config, hosts.forTenant(undefined));
  await runHook(config, "onWorkerStart");
  const runStopHook = (): Promise<void> =>
    runHook(config, "onWorkerStop").catch((error) => logger.error(messageOf(error)));
  onFailure(runStopHook);
  // These start first. On a full Redis, the worker cannot publish its config until they have made room.
  const lastMove = keepArchive(store, lifecycle, upkeep.signal);
  keepRetention(store, lifecycle, config, upkeep.signal);
  await lifecycle.retryUntilRedisIsBack(() => {
    options.signal?.throwIfAborted();
    return publish(store, channels, config, agents);
  });

  const services = {
    store,
    lifecycle,
    hosts,
    limitsOf: limitsOfTenants(config),
    isolation: new CrashIsolation(new IsolatedThreads(store), lifecycle),
  };
  const leases = new Leases(store.records, store.pubsub, leaseMs);
  const queues = [contactQueue, ...agents.map(({ manifest }) => threadQueue(manifest.name))];
  const sweeper = new Sweeper(store.records, store.queues, queues, leaseMs);
  const sender = new ChannelSender(store, options.contact);
  const [requests, letters] = [new RequestDriver(sender, logger), new LetterDriver(sender, logger)];
  const dispatcher = new Dispatcher({ services, leases, sweeper, requests, letters, agents, concurrency });
  const consumers = new Consumers(store, leaseMs, (error) => lifecycle.report(error));
  onFailure(() => {
    lifecycle.isDraining = lifecycle.isStopped = true;
    void consumers.stop();
    consumers.disconnect();
    sweeper.close();
    leases.close();
  });
  await hosts.coolDowns.read();

  async function wake(queue: string, job: ReceivedJob): Promise<void> {
    const partition = partitionOfJob(store.keys, job.name);
    if (partition) await dispatcher.wake(queue, partition).catch((error) => lifecycle.report(error, queue));
  }
  const names = agents.map(({ manifest }) => manifest.name);
  // Others can tell that a worker has died only once it is listed, so it claims nothing before.
  const withdraw = await startPresence(store, lifecycle, {
    id: leases.workerId,
    version: options.version ?? "unknown",
    agents: names,
    schedules: config.schedules?.map(({ name }) => name),
    concurrency,
    busy: () => dispatcher.busy,
    onDeath: () => sweeper.sweepWithin(0),
  });
  onFailure(withdraw);
  await Promise.all([
    consumers.add(taskQueue, concurrency, (job) => takeTask(store, lifecycle, channels, job)),
    ...queues.map((queue) => consumers.add(queue, 1, (job) => wake(queue, job))),
  ]);
  await keepSchedules(store, lifecycle, config, agents, upkeep.signal);
  const stopAdopting = watchStalledThreads(services, agents, (...thread) => dispatcher.adopt(...thread));
  await store.health.check().catch(() => {});
  if (options.takesLocalWork) store.queues.localWorkers.add(dispatcher.claimNow);
  logger.info({ agents: names, concurrency }, "Worker is ready");

  async function stop(): Promise<void> {
    lifecycle.isDraining = true;
    sweeper.close();
    dispatcher.close();
    store.queues.localWorkers.delete(dispatcher.claimNow);
    upkeep.abort();
    stopAdopting();
    withdraw();
    const timers: NodeJS.Timeout[] = [];
    const outOfTime = new Promise<void>((resolve) => {
      timers.push(
        setTimeout(
          () => dispatcher.abort(({ type }) => type !== "run_call"),
          Math.min(modelDrainMs, drainMs),
        ),
        setTimeout(() => dispatcher.abort(() => true), drainMs),
        setTimeout(resolve, drainMs + lastCommitMs),
      );
    });
    await Promise.race([
      consumers.stop().then(() => Promise.all([dispatcher.settled(), lastMove()])),
      outOfTime,
    ]);
    lifecycle.isStopped = true;
    for (const timer of timers) clearTimeout(timer);
    consumers.disconnect();
    leases.close();
    hosts.close();
    await runStopHook();
  }

  let stopping: Promise<void> | undefined;
  return {
    busy: () => dispatcher.busy,
    isReady: () =>
      !lifecycle.isDraining &&
      store.redis.status === "ready" &&
      store.health.isWritable &&
      store.pubsub.isConnected &&
      consumers.areConnected,
    stop: () => {
      stopping ??= stop();
      return stopping;
    },
  };
}
