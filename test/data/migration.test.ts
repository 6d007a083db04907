import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Store } from "@holdpoint/store";
import { expect, test, vi } from "vitest";
import { exportFile } from "../../apps/cli/src/data/export-file.ts";
import { importFile } from "../../apps/cli/src/data/import-file.ts";
import { fromShorthand } from "../../packages/store/src/shorthand.ts";
import { startFleet } from "../support/fleet.ts";
import { scratchDir } from "../support/processes.ts";
import { shop } from "../support/shop.ts";

const runs = vi.hoisted(() => []);

// A made-up past, in which `agent` was called `bot` and a human's `name` was `fullName`.
vi.mock("../../packages/store/src/format/migrations.ts", () => {
  const toAgent = ({ bot, ...rest }) => (bot === undefined ? rest : { ...rest, agent: bot });
  const toName = ({ fullName, ...rest }) => ({ name: fullName, ...rest });
  const step = {
    state: toAgent,
    event: toAgent,
    line: (line) => (line.type === "human" ? { ...line, value: toName(line.value) } : line),
    async store({ redis, keys, humans }) {
      runs.push(keys.prefix);
      for (const [id, text] of Object.entries<string>(await redis.hgetall(keys.shared("humans"))))
        await humans.put(id, toName(JSON.parse(text)));
    },
  };
  return { migrations: [step] };
});

const aged = (text: string) =>
  fromShorthand(text).replaceAll('"agent":', '"bot":').replace('"name":"Ana"', '"fullName":"Ana"');

async function waitingRefund() {
  const fleet = await startFleet({ ...shop().config, humans: [{ id: "ana", name: "Ana" }] });
  await fleet.client.start("support", "Refund", { id: "t" });
  const request = await fleet.pending("t");
  await fleet.workers[0].stop();
  return { fleet, request };
}

async function expectToFinish(fleet, request) {
  expect(await fleet.store.humans.get("ana")).toMatchObject({ name: "Ana" });
  await fleet.addWorker(shop().config);
  expect(await fleet.answer(request.id, { decision: "approve" })).toMatchObject({
    body: { agent: "support" },
  });
  expect(await fleet.until("t", "completed")).toMatchObject({ agent: "support", output: "refunded 4900" });
  expect((await fleet.store.threads.events("t"))[0]).toMatchObject({ agent: "support" });
}

test("an older store is migrated once, and its records as they are read", async () => {
  const { fleet, request } = await waitingRefund();
  const { redis, keys, url } = fleet.store;
  for (const key of [keys.record("thread:t"), keys.record(`request:${request.id}`)])
    await redis.hset(key, "format", 1, "state", aged(await redis.hget(key, "state")));
  await redis.lset(keys.log("thread:t"), 0, aged(await redis.lindex(keys.log("thread:t"), 0)));
  await redis.hset(keys.shared("humans"), "ana", aged(await redis.hget(keys.shared("humans"), "ana")));
  await redis.hset(keys.shared("settings"), "format", 1);

  await Promise.all([1, 2, 3].map(async () => (await Store.open({ url, prefix: fleet.prefix })).close()));
  expect(runs).toEqual([fleet.prefix]);
  await expectToFinish(fleet, request);
  expect(await redis.hget(keys.record("thread:t"), "format")).toBe("2");
});

test("an older export is migrated as it is imported", async () => {
  const { fleet, request } = await waitingRefund();
  const file = join(scratchDir(), "export.jsonl");
  await exportFile(fleet.store, file);
  writeFileSync(file, aged(readFileSync(file, "utf8")).replace('"format":2', '"format":1'));
  const fresh = await startFleet(shop().config, { workers: 0 });
  await importFile(fresh.store, file);
  await expectToFinish(fresh, request);
});
