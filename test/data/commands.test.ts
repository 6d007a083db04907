import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportMemories, RedisMemory } from "@holdpoint/memory";
import { Store } from "@holdpoint/store";
import { expect, test } from "vitest";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, scratchDir } from "../support/processes.ts";
import { shop } from "../support/shop.ts";

const config = `
import { defineAgent } from "holdpoint";
const model = { name: "fixed", respond: async () => ({ text: "OK", calls: [] }) };
const embedder = { name: "new", embed: async (texts) => texts.map(() => new Float32Array([0, 1, 0])) };
export default { agents: [defineAgent({ name: "support", model, instructions: "Help.", memory: { scope: "user", embedder } })] };`;

test("data goes from the Redis of `holdpoint dev` to a fleet, and is looked after there", {
  timeout: 120_000,
}, async () => {
  const cwd = scratchDir();
  writeFileSync(join(cwd, "holdpoint.config.mjs"), config);
  const redis = await startLocalRedis({ dir: join(cwd, ".holdpoint/redis") });
  const dev = await Store.open({ url: redis.url });
  const memory = new RedisMemory(dev, {
    name: "old",
    embed: async (texts) => texts.map(() => new Float32Array([1, 0])),
  });
  for (const scope of ["agent:other", "user:ana", "user:bo"])
    await memory.remember(scope, [{ id: "m", text: "Tea", createdAt: 1 }]);
  await dev.close();
  await redis.stop();

  const { store, prefix, workers } = await startFleet(shop().config);
  const run = async (line: string, env: object = { REDIS_URL: store.url, HOLDPOINT_PREFIX: prefix }) => {
    const running = holdpoint(line.split(" "), { cwd, env });
    return { code: await running.exited, out: running.stdout, err: running.stderr };
  };
  for (const [line, env] of [
    ["export all.jsonl", {}],
    ["import all.jsonl"],
    ["memory forget user:bo"],
    ["memory reembed"],
  ] as const)
    expect(await run(line, env)).toMatchObject({ code: 0 });
  const kept = [];
  for await (const { scope, model } of exportMemories(store)) kept.push(`${scope} ${model}`);
  expect(kept).toEqual(["agent:other old", "user:ana new"]);

  expect(await run("doctor")).toMatchObject({
    code: 0,
    out: expect.stringMatching(/ok +model +fixed answers/),
  });
  await workers[0].stop();
  const { code, out } = await run("doctor --json --skip-model");
  expect([code, JSON.parse(out).ok]).toEqual([1, false]);
  expect(JSON.parse(out).checks).toContainEqual(
    expect.objectContaining({ check: "model", status: "skipped" }),
  );
});
