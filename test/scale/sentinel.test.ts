import { setTimeout as sleep } from "node:timers/promises";
import { startThread } from "@holdpoint/operations";
import { Store } from "@holdpoint/store";
import { expect, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";
import { startNode, startSentinels, until } from "./redis-nodes.ts";

/**
 * Ten producers start payments without pause. The replicas are cut off from the primary, which is killed half a
 * second later, so whatever was acknowledged in between without the replica is gone after the failover.
 */
async function failOver(minReplicas) {
  const { primary, replicas, url } = await startSentinels(onTestFinished);
  const paid = [];
  const { config } = shop({ refund: { approval: false, execute: (_, { threadId }) => paid.push(threadId) } });
  const fleet = await startFleet(config, {
    url,
    workers: 2,
    store: { minReplicas },
    worker: { leaseMs: 2_000 },
  });
  const acknowledged = [];
  let [made, isOver] = [0, false];
  const producers = Array.from({ length: 10 }, async () => {
    while (!isOver) {
      const id = `t${++made}`;
      const { status } = await fleet.api("POST", "/v1/threads", { agent: "support", input: "Pay", id });
      if (status === 201) acknowledged.push(id);
      await sleep(50);
    }
  });

  function stopProducers() {
    isOver = true;
    return Promise.all(producers);
  }
  onTestFinished(async () => void (await stopProducers()));

  await until("there is load", () => paid.length > 30);
  const logIn = (password) =>
    Promise.all(replicas.map(({ redis }) => redis.config("SET", "masterauth", password)));
  await logIn("wrong");
  await primary.redis.client("KILL", "TYPE", "replica");
  const cutAt = acknowledged.length;
  await sleep(500);
  if (!minReplicas)
    await until("a task is acknowledged without the replica", () => acknowledged.length > cutAt + 10);
  await primary.kill();
  await logIn("");
  const before = acknowledged.length;
  await until("tasks are taken again", () => acknowledged.length > before + 30, 90_000);
  await stopProducers();

  await until("all that is left has finished", async () => {
    for (const { id } of await fleet.all("/v1/requests?status=pending"))
      await fleet.answer(id, { decision: "done" });
    return (await fleet.all("/v1/threads")).every(({ status }) => status === "completed");
  });
  const kept = new Set((await fleet.all("/v1/threads")).map(({ id }) => id));
  const result = {
    lost: acknowledged.filter((id) => !kept.has(id)).length,
    repeated: paid.length - new Set(paid).size,
  };
  console.log(`minReplicas ${minReplicas}: ${acknowledged.length} acknowledged, ${JSON.stringify(result)}`);
  return result;
}

test("a failover under load loses nothing and repeats nothing where commits wait for the replica", {
  timeout: 180_000,
}, async () => {
  expect(await failOver(1)).toEqual({ lost: 0, repeated: 0 });
});

test("without that, the fleet carries on, and what the replica never got is lost", {
  timeout: 180_000,
}, async () => {
  expect((await failOver(0)).lost).toBeGreaterThan(0);
});

test("without a replica commits are refused, and their waits do not pile up on the connection", async () => {
  const { port, redis } = await startNode(onTestFinished);
  const url = `redis://127.0.0.1:${port}`;
  const { prefix } = await startFleet(shop().config, { url });
  const store = await Store.open({ url, prefix, minReplicas: 1 });
  onTestFinished(() => store.close());
  const start = () =>
    startThread({ store }, { keyId: "test", role: "producer" }, { agent: "support", input: "Hi" }).catch(
      ({ message }) => message,
    );
  await start();
  await redis.config("RESETSTAT");
  const refusals = [];
  for (let turn = 0; turn < 20; turn++) {
    refusals.push(start());
    await sleep(1);
  }
  expect(await Promise.all(refusals)).toEqual(refusals.map(() => expect.stringMatching(/^NOREPLICAS/)));
  expect(Number(/cmdstat_wait:calls=(\d+)/.exec(await redis.info("commandstats"))[1])).toBeLessThan(5);
});
