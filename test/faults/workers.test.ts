import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { deployment, repo, scratchDir } from "../support/processes.ts";
import { startRedisProxy } from "./redis-proxy.ts";

const config = join(repo, "test/faults/operation.config.ts");

/** A server and one worker as processes, with the default lease of 10 s. */
async function scene(env = {}) {
  const fleet = deployment();
  const [server, worker] = await Promise.all([fleet.server(), fleet.worker(config, env)]);
  const gate = join(scratchDir(), "gate");
  return {
    ...server,
    worker,
    addWorker: () => fleet.worker(config),
    hold: () => server.client.start("job", { tool: "hold", gate }),
    release: () => writeFileSync(gate, ""),
    types: async ({ id }) => (await server.events(id)).map(({ type }) => type),
  };
}

test("a killed worker's threads are taken over because its connections have closed", async () => {
  const { worker, addWorker, hold, pending, api } = await scene();
  const thread = await hold();
  await worker.printed(/holding/);
  const survivor = await addWorker();
  await worker.kill("SIGKILL");
  // A lease that ran out would leave nothing for this to count.
  await survivor.printed(/"records":1,"msg":"A worker has died/);
  expect(await pending(thread.id)).toMatchObject({ kind: "doubt" });
  expect((await api("GET", "/v1/fleet")).body.workers).toMatchObject([{ pid: survivor.child.pid }]);
});

test("a worker that blocks for seconds, or keeps reconnecting, keeps its threads", async () => {
  const proxy = await startRedisProxy(inject("redisUrl"));
  const { worker, addWorker, hold, release, client, types } = await scene({ REDIS_URL: proxy.url });
  const held = await hold();
  await worker.printed(/holding/);
  const survivor = await addWorker();
  for (let cuts = 0; cuts < 6; cuts++) {
    proxy.cut();
    await new Promise((next) => setTimeout(next, 400));
  }
  await (await client.start("job", { sleep: 1 })).result();
  worker.child.kill("SIGSTOP");
  await new Promise((next) => setTimeout(next, 3_500));
  worker.child.kill("SIGCONT");
  release();
  expect(await held.result()).toBe("released");
  expect(await types(held)).not.toContain("worker_lost");
  expect(survivor.stdout).not.toContain("has died");
});

test("a tool's stray error is traced to it, and the worker lets other calls finish before it exits", async () => {
  const { worker, hold, release, client, types, events } = await scene();
  const held = await hold();
  await worker.printed(/holding/);
  await client.start("job", { tool: "leaky" });
  await worker.printed(/Uncaught exception from the tool leaky: socket hang up/);
  release();
  expect(await worker.exited).toBe(1);
  expect(await events(held.id)).toContainEqual(expect.objectContaining({ result: "released" }));
  expect(await types(held)).not.toContain("call_interrupted");
});

test.each([-5_000, 5_000])("a worker whose clock is off by %i ms keeps Redis's time", async (skew) => {
  let claims = 0;
  const proxy = await startRedisProxy(inject("redisUrl"), (words) => {
    if (words[5] === "threads-job" && words[6]?.includes(".")) claims++;
  });
  const { client, events } = await scene({ SKEW_MS: String(skew), REDIS_URL: proxy.url });
  const before = Date.now();
  const thread = await client.start("job", { sleep: "1s" });
  await thread.result();
  const after = Date.now();
  const { at: endedAt } = (await events(thread.id)).at(-1);
  expect(endedAt).toBeGreaterThan(before + 500);
  expect(endedAt).toBeLessThan(after + 500);
  expect(claims).toBeGreaterThanOrEqual(2);
  expect(claims).toBeLessThan(10);
});

test.each([
  { OTEL_EXPORTER_OTLP_PROTOCOL: "grpc", OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:9" },
  { OTEL_EXPORTER_OTLP_ENDPOINT: "collector:4317", OTEL_SDK_DISABLED: "maybe" },
])("telemetry that cannot work is turned off with a warning: %o", async (env) => {
  const fleet = deployment(env);
  for (const running of await Promise.all([fleet.server(), fleet.worker(config)]))
    expect(running.stdout).toMatch(/"warn".*Tracing is off\. .*http:\/\/collector:4318/);
});
