import { loadAgents } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import {
  consume,
  contactQueue,
  IsolatedThreads,
  Leases,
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
import { startAnnouncing } from "./presence.ts";
import { publish } from "./publish.ts";
import { CrashIsolation } from "./thread/crash-isolation.ts";
import { RedisHost } from "./thread/redis-host.ts";
import { watchStalledThreads } from "./thread/stalled-threads.ts";
import { startUpkeep } from "./upkeep.ts";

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

export async function startWorker(options: WorkerOptions): Promise<Worker> {
  const { store, config, logger, leaseMs = 10_000, drainMs = 25_000 } = options;
  const concurrency = options.concurrency ?? config.concurrency ?? 50;
  const { channels } = options.contact;
  const lifecycle = new Lifecycle(leaseMs, logger);
  const host = new RedisHost(store, leaseMs, logger);
  const agents = loadAgents(config, host);
  await publish(store, channels, config, agents);

  const services = {
    store,
    lifecycle,
    host,
    isolation: new CrashIsolation(new IsolatedThreads(store), lifecycle),
  };
  const leases = new Leases(store.records, store.pubsub, leaseMs);
  const queues = [contactQueue, ...agents.map(({ manifest }) => threadQueue(manifest.name))];
  const sweeper = new Sweeper(store.records, store.queues, queues, leaseMs);
  const sender = new ChannelSender(store, options.contact);
  const [requests, letters] = [new RequestDriver(sender, logger), new LetterDriver(sender, logger)];
  const dispatcher = new Dispatcher({ services, leases, sweeper, requests, letters, concurrency });
  await host.coolDowns.read();

  const handlers = new Map<string, (job: ReceivedJob) => Promise<unknown>>([
    [taskQueue, (job) => takeTask(store, lifecycle, channels, job)],
    [contactQueue, (job) => dispatcher.contact(job.name)],
  ]);
  for (const agent of agents) {
    const queue = threadQueue(agent.manifest.name);
    handlers.set(queue, (job) => dispatcher.thread(job.name, queue, agent));
  }
  const consumers = [...handlers].map(([queue, handle]) =>
    consume(store, { queue, concurrency, leaseMs, handle, onError: (error) => lifecycle.report(error) }),
  );
  await Promise.all(consumers.map((consumer) => consumer.ready()));
  const facts = {
    version: options.version ?? "unknown",
    agents: agents.map(({ manifest }) => manifest.name),
    schedules: config.schedules?.map(({ name }) => name),
    concurrency,
  };
  const stopUpkeep = await startUpkeep(store, lifecycle, config, agents);
  const stopAdopting = watchStalledThreads(services, agents, (id, agent) => dispatcher.adopt(id, agent));
  const withdraw = await startAnnouncing(store, lifecycle, facts, () => dispatcher.busy);
  logger.info({ agents: facts.agents, concurrency }, "Worker is ready");

  async function stop(): Promise<void> {
    lifecycle.isDraining = true;
    sweeper.close();
    stopUpkeep();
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
    const jobsDone = Promise.allSettled(consumers.map((consumer) => consumer.stop()));
    await Promise.race([jobsDone.then(() => dispatcher.settled()), outOfTime]);
    lifecycle.isStopped = true;
    for (const timer of timers) clearTimeout(timer);
    for (const consumer of consumers) consumer.disconnect();
    leases.close();
    host.close();
  }

  let stopping: Promise<void> | undefined;
  return {
    busy: () => dispatcher.busy,
    isReady: () => !lifecycle.isDraining && store.redis.status === "ready",
    stop: () => {
      stopping ??= stop();
      return stopping;
    },
  };
}
