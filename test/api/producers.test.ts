import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { expect, inject, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const echo = () => startFleet(shop({ script: report }).config, { workers: 2 });

/** As the manual says, with nothing of ours. */
function taskQueue(prefix: string) {
  const connection = new Redis(inject("redisUrl"));
  const queue = new Queue("{tasks}", { connection, prefix });
  onTestFinished(async () => {
    await queue.close();
    connection.disconnect();
  });
  return queue;
}

test("one key gives one thread, over HTTP, the client and BullMQ at once", async () => {
  const fleet = await echo();
  const task = { agent: "support", input: "Hello" };
  const post = () => fleet.api("POST", "/v1/threads", task, { headers: { "idempotency-key": "order-7" } });
  const queue = taskQueue(fleet.prefix);
  const [job, thread, ...posts] = await Promise.all([
    queue.add("task", { ...task, idempotencyKey: "order-7" }),
    fleet.client.start("support", "Hello", { idempotencyKey: "order-7" }),
    ...Array.from({ length: 10 }, post),
  ]);
  expect(new Set(posts.map(({ body }) => body.id))).toEqual(new Set([thread.id]));
  await expect.poll(async () => (await queue.getJob(job.id)).returnvalue).toEqual({ threadId: thread.id });
  expect(await thread.result()).toBe("Hello");
  expect(await fleet.all("/v1/threads")).toMatchObject([{ steps: 1 }]);
});

test("an id that was used for another task is refused", async () => {
  const fleet = await echo();
  await fleet.client.start("support", "One", { id: "same" });
  await expect(fleet.client.start("support", "Two", { id: "same" })).rejects.toMatchObject({
    code: "conflict",
  });
});

test("an agent that no worker published is a 404 that names those there are", async () => {
  const { status, body } = await (await echo()).api("POST", "/v1/threads", { agent: "suport", input: "Hi" });
  expect([status, body.error.message]).toEqual([404, expect.stringContaining("known: support")]);
});

test.each([
  [{ agent: "support" }, /input/],
  [{ agent: "nobody", input: "Hi" }, /No worker has published/],
])("the job %j stays in the failed set with its reason", async (data, reason) => {
  const queue = taskQueue((await echo()).prefix);
  await queue.add("task", data);
  await expect.poll(async () => (await queue.getFailed())[0]?.failedReason).toMatch(reason);
});

test("lists page through every thread once, newest first", async () => {
  const fleet = await echo();
  const ids = [];
  for (let n = 0; n < 7; n++) ids.unshift((await fleet.client.start("support", "Hi", { id: `t${n}` })).id);
  const seen = [];
  for (let cursor: string | undefined; cursor !== null; ) {
    const page = await fleet.client.threads({ limit: 3, cursor });
    seen.push(...page.data.map(({ id }) => id));
    cursor = page.next;
  }
  expect(seen).toEqual(ids);
  expect((await fleet.api("GET", "/v1/threads?limit=501")).status).toBe(400);
});
