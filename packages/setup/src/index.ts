// What a process sets up before it serves or works, whether it is the command or an application that embeds Holdpoint.

export * from "./dev-files.ts";
export * from "./logger.ts";
export * from "./open-channels.ts";
export * from "./open-store.ts";
export { startLocalRedis } from "./redis/local-redis.ts";
export * from "./settings.ts";
export * from "./telemetry.ts";
