// Everything that `import … from "holdpoint/embed"` provides. What is exported here must keep working.

import type { IncomingMessage, ServerResponse } from "node:http";
import { Client, withHeaders } from "@holdpoint/client";
import { activeTraceparent } from "@holdpoint/holdpoint/node-transport";
import { type Config, defineConfig } from "@holdpoint/sdk";
import { openInstance } from "./instance.ts";
import { type HoldpointOptions, readOptions } from "./options.ts";
import { useInstance } from "./shared-instance.ts";

export interface Holdpoint<Given extends Config = Config> {
  /** An admin's client, which calls the operations with no HTTP in between. */
  client: Client<Given["agents"][number]>;
  /** Serves the API, the console, answer pages and webhooks, under `basePath`. */
  fetch(request: Request): Promise<Response>;
  /** The same as `fetch`, for Express, Fastify and `node:http`. Nothing may have read the body before. */
  listener(request: IncomingMessage, response: ServerResponse): void;
  /** Lets running tools finish, and closes every connection. The process can then exit by itself. */
  stop(): Promise<void>;
}

/** Runs Holdpoint's server and a worker inside this process. It resolves once both are ready. */
export async function createHoldpoint<Given extends Config>(
  options: HoldpointOptions<Given>,
): Promise<Holdpoint<Given>> {
  const { settings, basePath } = readOptions(options);
  const config = defineConfig(options.config);
  const channels = Array.isArray(options.channels) ? options.channels.map((channel) => channel?.name) : [];
  const identity = JSON.stringify([settings, basePath, channels]);
  const { instance, leave } = await useInstance(
    identity,
    { config, hasWorker: options.worker !== false },
    () => openInstance(options, settings, basePath),
  );
  if (options.worker === false) await instance.publishNewAgents(config);
  return {
    client: new Client({ ...withHeaders(instance.transport, {}), traceparent: activeTraceparent }),
    fetch: instance.fetch,
    listener: instance.listener,
    stop: leave,
  };
}
