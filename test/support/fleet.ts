import { PostgresArchive } from "@holdpoint/archive";
import { Channels, Links } from "@holdpoint/channels";
import { defineConfig } from "@holdpoint/sdk";
import { startServer } from "@holdpoint/server";
import { randomId, Store } from "@holdpoint/store";
import { startWorker } from "@holdpoint/worker";
import { pino } from "pino";
import { inject, onTestFinished } from "vitest";
import { adminKey, reach } from "./api.ts";

/**
 * A server and workers in this process, on real Redis, until the test ends. Unless `options.channels` is given, notices to
 * people are kept in `notices`. `options.server`, `.worker` and `.store` go to those parts. `options.archive` is
 * `{ url, afterMs }`, or null for a test that looks into Redis or damages it by hand.
 */
export async function startFleet(config, options = {}) {
  const { workers: count = 1, url = inject("redisUrl"), prefix = `test-${randomId(8)}` } = options;
  // Threads move almost at once, so that tests meet them in the archive and on their way there.
  const { archive: archiveOptions = inject("archivesEverything") ? { afterMs: 10 } : undefined } = options;
  const archiveUrl = archiveOptions ? (archiveOptions.url ?? inject("postgresUrl")) : "";
  const logs = [];
  const notices = [];
  const logger = pino({ level: "debug" }, { write: (line) => logs.push(JSON.parse(line)) });
  const links = new Links("a-link-secret-that-is-only-for-tests");
  const channel = { name: "test", defaultRoute: {}, send: async (notice) => void notices.push(notice) };
  const channels = new Channels(options.channels ?? [channel]);
  const contact = { channels, links };
  const stops = [];
  onTestFinished(async () => {
    for (const stop of stops.reverse()) await stop();
  });

  async function openStore() {
    const archive = archiveOptions
      ? new PostgresArchive({ url: archiveUrl, prefix, ...archiveOptions })
      : undefined;
    const store = await Store.open({ url, prefix, archive, ...options.store });
    stops.push(() => store.close());
    return store;
  }

  async function addServer(ownOptions = {}) {
    const given = { store: await openStore(), links, channels, logger, host: "127.0.0.1", port: 0, adminKey };
    const server = await startServer({ ...given, ...options.server, ...ownOptions });
    stops.push(() => server.stop());
    return { ...reach(server.url), store: given.store, stop: server.stop, signInLink: server.signInLink };
  }

  async function addWorker(ownConfig = config, ownOptions = {}) {
    const given = {
      store: await openStore(),
      config: defineConfig(ownConfig),
      contact,
      logger,
      drainMs: 200,
    };
    const worker = await startWorker({ ...given, ...options.worker, ...ownOptions });
    stops.push(() => worker.stop());
    return worker;
  }

  const store = await openStore();
  const server = await addServer();
  const workers = [];
  while (workers.length < count) workers.push(await addWorker());
  /** What a command needs to reach this fleet. */
  const env = {
    REDIS_URL: url,
    HOLDPOINT_PREFIX: prefix,
    HOLDPOINT_ARCHIVE_URL: archiveUrl,
    HOLDPOINT_URL: server.url,
    HOLDPOINT_KEY: adminKey,
  };
  /** The Redis keys of records and indexes. With an archive, each partition also keeps its counts of moves for ever. */
  const recordKeys = async () =>
    (await store.redis.keys(`${prefix}:{p*}:*`)).filter((key) => !key.endsWith("}:moves"));
  return { ...server, store, prefix, env, recordKeys, links, logs, notices, workers, addServer, addWorker };
}

/** A promise that the test settles, for holding a tool or a model at a known point. */
export function gate() {
  let open: (value?: unknown) => void;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
