import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openaiEmbedder } from "@holdpoint/models";
import { randomId, Store } from "@holdpoint/store";
import { inject, onTestFinished } from "vitest";
import { startLocalRedis } from "../../../packages/setup/src/redis/local-redis.ts";
import { startEmbeddingsServer } from "../../../test/support/embeddings-server.ts";
import { RedisMemory } from "../src/index.ts";

export const note = (id, text = id) => ({ id, text, createdAt: 1 });
export const notes = (count, from = 0) =>
  Array.from({ length: count }, (_, index) =>
    note(`n${from + index}`, `topic${(from + index) % 7} n${from + index}`),
  );
export const idsOf = async (memory, scope, query, limit = 10) =>
  (await memory.recall(scope, query, { limit })).map(({ id }) => id);

/** A fresh prefix on real Redis, and the stand-in for embeddings. Each `worker()` has a cache of its own. */
export async function setUp({ intercept = undefined, url = inject("redisUrl"), ...options } = {}) {
  const server = await startEmbeddingsServer(intercept);
  onTestFinished(server.close);
  const store = await Store.open({ url, prefix: `test-${randomId(8)}` });
  onTestFinished(() => store.close());
  const embedder = (model = "small", dimensions = 64) =>
    openaiEmbedder({ model, dimensions, baseURL: server.url, apiKey: "sk-test" });
  function worker(own = embedder(), ownOptions = {}) {
    const memory = new RedisMemory(store, own, { ...options, ...ownOptions });
    onTestFinished(() => memory.close());
    return memory;
  }
  const keys = async () =>
    (await store.redis.keys(`${store.keys.prefix}:*`)).filter((key) => !key.endsWith(":settings"));
  return { server, store, embedder, worker, keys, stored: keys, memory: worker() };
}

export async function ownRedis(args) {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-memory-"));
  const redis = await startLocalRedis({ dir, args });
  onTestFinished(async () => {
    await redis.stop();
    rmSync(dir, { recursive: true, force: true });
  });
  return redis.url;
}

export async function collect(lines) {
  const all = [];
  for await (const line of lines) all.push(JSON.parse(JSON.stringify(line)));
  return all;
}
