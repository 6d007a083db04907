/// <reference path="./version.d.ts" />
import version from "virtual:version";
import type { Config } from "@holdpoint/sdk";
import { announce, createHandler, type Handler } from "@holdpoint/server";
import {
  createLogger,
  devAdminKey,
  forwardingLogger,
  openChannels,
  openLinks,
  openStore,
  redisDir,
  type Settings,
  serverSettings,
  startLocalRedis,
  startTelemetry,
  workerSettings,
} from "@holdpoint/setup";
import { publishNewAgents, startWorker, type Worker } from "@holdpoint/worker";
import type { Logger } from "pino";
import type { HoldpointOptions } from "./options.ts";
import { guessPublicUrl } from "./public-url.ts";

/** The connections, the server and the worker of an embedded Holdpoint. */
export interface Instance extends Pick<Handler, "fetch" | "listener" | "transport"> {
  /** Stops and starts workers, until there is one for each of these configs and no other. */
  runWorkers(configs: Config[]): Promise<void>;
  publishNewAgents(config: Config): Promise<void>;
  close(): Promise<void>;
}

type Cleanup = () => unknown;

export async function openInstance(
  options: HoldpointOptions,
  settings: Settings,
  basePath: string,
): Promise<Instance> {
  const cleanups: Cleanup[] = [];
  const close = async (): Promise<void> => {
    for (const cleanup of cleanups.splice(0)) await cleanup();
  };
  try {
    return { ...(await open(options, settings, basePath, (cleanup) => cleanups.unshift(cleanup))), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function open(
  options: HoldpointOptions,
  given: Settings,
  basePath: string,
  defer: (cleanup: Cleanup) => void,
): Promise<Omit<Instance, "close">> {
  const logger = options.logger ? forwardingLogger(given, options.logger) : createLogger(given);
  const channels = await openChannels(logger, options.channels ?? [], "`channels` must be");
  const settings = given.REDIS_URL === undefined ? await withPrivateRedis(given, logger, defer) : given;
  const store = await openStore(settings, logger);
  defer(() => store.close());
  defer(await startTelemetry(store, logger, version));
  const links = await openLinks(settings, store);

  const workers = new Map<Config, Worker>();
  async function stopWorkers(except: Config[]): Promise<void> {
    const unwanted = [...workers].filter(([config]) => !except.includes(config));
    for (const [config] of unwanted) workers.delete(config);
    await Promise.all(unwanted.map(([, worker]) => worker.stop()));
  }
  // Streams end last, so that whoever waits for a thread still gets what the worker finishes while it stops.
  const handler = createHandler({
    store,
    links,
    channels,
    logger,
    basePath,
    ownsProcess: false,
    ...serverSettings(settings),
  });
  defer(handler.stop);
  defer(() => stopWorkers([]));

  const publicUrl = settings.HOLDPOINT_PUBLIC_URL;
  if (publicUrl) {
    handler.setPublicUrl(publicUrl);
    await announce(store, publicUrl, handler.stopping);
  } else if (isProduction())
    logger.warn("No public URL is set, so answer links may lead nowhere: pass `publicUrl`");
  const noteOrigin = publicUrl ? undefined : await guessPublicUrl(store, handler, basePath);

  return {
    transport: handler.transport,
    fetch(request) {
      noteOrigin?.(new URL(request.url).origin);
      return handler.fetch(request);
    },
    listener(request, response) {
      noteOrigin?.(`http://${request.headers.host?.split("/")[0]}`);
      handler.listener(request, response);
    },
    publishNewAgents: (config) => publishNewAgents(store, config, logger),
    async runWorkers(configs) {
      // The old worker goes first, because its `onWorkerStop` may close what the new one's `onWorkerStart` opens.
      await stopWorkers(configs);
      const common = {
        store,
        logger,
        version,
        takesLocalWork: true,
        contact: { channels, links, publicUrl },
        ...workerSettings(settings),
      };
      for (const config of configs)
        if (!workers.has(config)) workers.set(config, await startWorker({ ...common, config }));
    },
  };
}

async function withPrivateRedis(
  settings: Settings,
  logger: Logger,
  defer: (cleanup: Cleanup) => void,
): Promise<Settings> {
  if (isProduction())
    logger.warn(`No Redis is named, so threads are kept in ${redisDir} and are lost with it: set REDIS_URL`);
  const redis = await startLocalRedis({ dir: redisDir, onProgress: (message) => logger.info(message) });
  defer(redis.stop);
  return {
    ...settings,
    REDIS_URL: redis.url,
    HOLDPOINT_ADMIN_KEY: settings.HOLDPOINT_ADMIN_KEY ?? devAdminKey(),
  };
}

function isProduction(): boolean {
  return process.env.NODE_ENV === "production";
}
