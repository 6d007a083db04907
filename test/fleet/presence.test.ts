import { announceWorker, listWorkers } from "@holdpoint/store";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

test("a worker is listed until it stops, or falls silent", async () => {
  const { store, workers } = await startFleet(shop().config);
  const [worker] = await listWorkers(store);
  expect(worker).toMatchObject({ pid: process.pid, agents: ["support"], concurrency: 50, busy: 0 });
  await announceWorker(store, { ...worker, id: "silent" }, 50);
  await workers[0].stop();
  await expect.poll(() => listWorkers(store)).toEqual([]);
  expect(await store.redis.exists(store.keys.shared("workers"))).toBe(0);
});
