import { mkdtempSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { RedisMemory } from "@holdpoint/memory";
import type { Embedder } from "@holdpoint/models";
import { Store } from "@holdpoint/store";
import { z } from "zod";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { clustered, exactNearest } from "./vectors.ts";

const dimensions = 1_536;
const queryCount = 200;
const limit = 10;
const target = { p95Ms: 20, recall: 0.95 };

const flags = parseArgs({ options: { vectors: { type: "string" }, clusters: { type: "string" } } }).values;
const whole = z.coerce.number().int();
const { vectors: count, clusters } = z
  .object({
    vectors: whole.min(2_001).max(250_000).default(100_000),
    clusters: whole.positive().default(100),
  })
  .parse(flags);

// The queries come from the same clusters, and are not stored.
const all = clustered(count + queryCount, dimensions, clusters);
const stored = all.slice(0, count);
const truths = all.slice(count).map((query) => exactNearest(stored, query, limit));

/** A text is the place of its vector, so that no embedding service is in the figures. */
const embedder: Embedder = {
  name: "prepared",
  embed: async (texts) => texts.map((text) => all[Number(text)] as Float32Array),
};

async function timed<Result>(work: () => Promise<Result>): Promise<{ ms: number; result: Result }> {
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, result };
}

async function measure(store: Store, memory: RedisMemory): Promise<boolean> {
  const ask = (query: number): Promise<{ id: string }[]> =>
    memory.recall("bench", String(count + query), { limit });
  const memories = stored.map((_, place) => ({ id: String(place), text: String(place), createdAt: 0 }));
  const write = await timed(() => memory.remember("bench", memories));

  const rssBefore = process.memoryUsage.rss();
  const pauses = monitorEventLoopDelay({ resolution: 1 });
  pauses.enable();
  const coldStart = performance.now();
  const first = await timed(() => ask(0));
  const second = await timed(() => ask(1));
  while (memory.cached.indexed < count) await sleep(100);
  const builtMs = performance.now() - coldStart;
  pauses.disable();

  const times: number[] = [];
  let hits = 0;
  for (const [query, truth] of truths.entries()) {
    const { ms, result } = await timed(() => ask(query));
    times.push(ms);
    hits += result.filter(({ id }) => truth.includes(Number(id))).length;
  }
  times.sort((a, b) => a - b);
  const percentile = (share: number): number => times[Math.ceil(share * times.length) - 1] as number;
  const recall = hits / (queryCount * limit);
  const seconds = (ms: number): string => `${(ms / 1_000).toFixed(1)} s`;
  const mebibytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MiB`;

  console.table({
    Vectors: `${count} of ${dimensions} dimensions, ${clusters} clusters`,
    Machine: `${cpus().length} x ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}, Node ${process.version}`,
    "Storing them": seconds(write.ms),
    "Cold: first recall": seconds(first.ms),
    "Cold: a recall during the build": seconds(second.ms),
    "Cold: index complete": seconds(builtMs),
    "Cold: event loop delay, p99 / max": `${(pauses.percentile(99) / 1e6).toFixed(0)} / ${(pauses.max / 1e6).toFixed(0)} ms`,
    "Warm: p50 / p95": `${percentile(0.5).toFixed(1)} / ${percentile(0.95).toFixed(1)} ms`,
    "Warm: recall@10": recall.toFixed(3),
    "Worker: cache / growth of RSS": `${mebibytes(memory.cached.bytes)} / ${mebibytes(process.memoryUsage.rss() - rssBefore)}`,
    Redis: mebibytes(Number(/used_memory:(\d+)/.exec(await store.redis.info("memory"))?.[1])),
  });
  return percentile(0.95) < target.p95Ms && recall >= target.recall;
}

const dir = mkdtempSync(join(tmpdir(), "holdpoint-bench-"));
const redis = await startLocalRedis({ dir, args: ["--appendonly", "no", "--save", ""] });
const store = await Store.open({ url: redis.url });
const memory = new RedisMemory(store, embedder, {
  // Without an index there would be nothing to wait for.
  onWarning(message: string): never {
    throw new Error(message);
  },
});
try {
  const isMet = await measure(store, memory);
  console.log(
    `${isMet ? "Met" : "Missed"}: p95 under ${target.p95Ms} ms, recall@10 of at least ${target.recall}.`,
  );
  process.exitCode = isMet ? 0 : 1;
} finally {
  memory.close();
  await store.close();
  await redis.stop();
  rmSync(dir, { recursive: true, force: true });
}
