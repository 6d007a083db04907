import type { Channel } from "@holdpoint/channels";
import { explain, HoldpointError, webAddress } from "@holdpoint/core";
import type { Config } from "@holdpoint/sdk";
import { type HostLogger, readSettings, type Settings } from "@holdpoint/setup";
import { z } from "zod";

export interface HoldpointOptions<Given extends Config = Config> {
  config: Given;
  /** By default `REDIS_URL`. Without either, a private Redis is started, with its data in `.holdpoint/`. */
  redisUrl?: string;
  /** The key that signs in to the console and calls the API as an admin. By default `HOLDPOINT_ADMIN_KEY`. */
  adminKey?: string;
  /** The path under which `fetch` is mounted, such as "/agents". By default the root. */
  basePath?: string;
  /** Where people reach the application, for the links in notices. By default `HOLDPOINT_PUBLIC_URL`. */
  publicUrl?: string;
  /** With false, this process starts, reads and answers threads, and others run them. True by default. */
  worker?: boolean;
  /** Gets fields and then a message, as pino and `console` do. By default Holdpoint logs to standard output. */
  logger?: HostLogger;
  /** Channels of your own, besides those that the environment sets up. */
  channels?: readonly Channel[];
}

const method = z.custom((given) => typeof given === "function", "Expected a function");

const options = z.strictObject({
  config: z.looseObject({}, "Give the result of defineConfig"),
  redisUrl: z.string().optional(),
  adminKey: z.string().optional(),
  basePath: z
    .string()
    .max(200)
    .regex(/^(\/[\w~-][\w.~-]*)*\/?$/, 'Write it like "/agents"')
    .optional(),
  publicUrl: webAddress.optional(),
  worker: z.boolean().optional(),
  logger: z.object({ debug: method, info: method, warn: method, error: method }).optional(),
  channels: z.unknown().optional(),
});

/** Returns the environment's settings with the options laid over them, and the base path without a final slash. */
export function readOptions(given: HoldpointOptions): { settings: Settings; basePath: string } {
  const { error } = options.safeParse(given);
  if (error)
    throw new HoldpointError(
      "bad_setting",
      `The options of createHoldpoint are not valid: ${explain(error)}.`,
    );
  const { env } = process;
  if (env.HOLDPOINT_CHANNELS_MODULE && !given.channels) {
    throw new HoldpointError(
      "bad_setting",
      "An embedded Holdpoint loads no module by its name, since a bundler could not find it: import HOLDPOINT_CHANNELS_MODULE yourself, and pass it as `channels`.",
    );
  }
  const settings = readSettings({
    ...env,
    // These two are the application's own.
    HOST: undefined,
    PORT: undefined,
    REDIS_URL: given.redisUrl || env.REDIS_URL,
    HOLDPOINT_ADMIN_KEY: given.adminKey || env.HOLDPOINT_ADMIN_KEY,
    HOLDPOINT_PUBLIC_URL: given.publicUrl || env.HOLDPOINT_PUBLIC_URL,
  });
  const basePath = given.basePath?.replace(/\/$/, "") ?? "";
  const url = settings.HOLDPOINT_PUBLIC_URL;
  if (url && !new URL(url).pathname.endsWith(basePath)) settings.HOLDPOINT_PUBLIC_URL = url + basePath;
  return { settings, basePath };
}
