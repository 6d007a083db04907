import { once } from "node:events";
import { createServer } from "node:http";
import { randomId } from "@holdpoint/store";
import { createHoldpoint } from "holdpoint/embed";
import { inject, onTestFinished, vi } from "vitest";
import { adminKey } from "../support/api.ts";

/** Returns a function that embeds Holdpoint in this process until the test ends. All that it makes share one fleet. */
export function embedder() {
  const prefix = `test-${randomId(8)}`;
  vi.stubEnv("HOLDPOINT_PREFIX", prefix);
  const [logs, notices] = [[], []];
  const levels = ["debug", "info", "warn", "error"];
  const logger = Object.fromEntries(
    levels.map((level) => [level, (fields, message) => logs.push({ ...fields, level, message })]),
  );
  const channels = [{ name: "test", defaultRoute: {}, send: async (notice) => void notices.push(notice) }];
  async function embed(config, options = {}) {
    const holdpoint = await createHoldpoint({
      config,
      redisUrl: inject("redisUrl"),
      adminKey,
      logger,
      channels,
      ...options,
    });
    onTestFinished(holdpoint.stop);
    return holdpoint;
  }
  return { embed, prefix, logs, notices };
}

/** Serves a Node listener on loopback until the test ends, and returns its origin. */
export async function serve(listener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
