import { expect, test } from "vitest";
import { z } from "zod";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, report, shop } from "../support/shop.ts";

async function started(options, input = "Hello") {
  const { config, ...rest } = shop(options);
  const fleet = await startFleet(config);
  return { fleet, ...rest, thread: await fleet.client.start("support", input) };
}

test.each([
  [{ tool: "refund", args: { orderId: 7 } }, /orderId.*expected string.*did not run/],
  [{ tool: "refund", args: "{oops" }, /one JSON object/],
  [{ tool: "delete_all" }, /no tool "delete_all". The tools are: ask_human, look_up, refund/],
])("the call %j is handed back to the model, and nobody is asked", async (call, told) => {
  const { thread, ran, fleet } = await started({ script: [call, report] });
  expect(await thread.result()).toMatch(told);
  expect([ran, await fleet.all("/v1/requests")]).toEqual([[], []]);
});

test("what a tool throws reaches the model without its stack", async () => {
  const execute = () => Promise.reject(new Error("No such order"));
  const { thread, ran } = await started({ script: [lookUpCall, report], lookUp: { execute } });
  expect(await thread.result()).toBe("Error: No such order");
  expect(ran).toHaveLength(1);
});

test("a message that arrives while the model writes its answer gets a step of its own", async () => {
  const writing = gate();
  const { thread, model } = await started({ script: [() => writing.opened, report] });
  await expect.poll(() => model.requests).toHaveLength(1);
  await thread.message("One more thing");
  writing.open("First answer");
  expect(await thread.result()).toBe("One more thing");
});

test("a message continues a completed thread, once for each idempotency key", async () => {
  const { thread, model } = await started({ script: report });
  await thread.result();
  await thread.message("Again", { idempotencyKey: "k" });
  expect(await thread.result()).toBe("Again");
  expect(await thread.message("Again", { idempotencyKey: "k" })).toMatchObject({
    status: "completed",
    steps: 2,
  });
  expect(model.requests.at(-1).messages.map(({ text }) => text)).toEqual(["Hello", "Hello", "Again"]);
});

test("a paused thread takes an approval but runs nothing until it is resumed", async () => {
  const { fleet, thread, ran } = await started();
  const request = await fleet.pending(thread.id);
  await thread.pause();
  await fleet.answer(request.id, { decision: "approve" });
  expect([(await thread.get()).status, ran]).toEqual(["paused", []]);
  await thread.resume();
  expect(await thread.result()).toBe("refunded 4900");
});

test("a cancel withdraws the request, and a message continues with a whole history", async () => {
  const { fleet, thread, ran } = await started();
  const request = await fleet.pending(thread.id);
  expect(await thread.cancel()).toMatchObject({ status: "cancelled" });
  expect((await fleet.api("GET", `/v1/requests/${request.id}`)).body.status).toBe("withdrawn");
  await thread.message("Go on");
  expect(await thread.result()).toBe("The thread was cancelled. The call did not run. | Go on");
  expect(ran).toEqual([]);
});

test("at maxSteps a thread pauses, says why, and can be resumed", async () => {
  const script = [1, 2, 3].map((n) => ({ tool: "look_up", args: { orderId: `A-${n}` } }));
  const { fleet, thread } = await started({ script: [...script, report], maxSteps: 2 });
  expect(await fleet.until(thread.id, "paused")).toMatchObject({
    steps: 2,
    pause: { reason: "steps", message: expect.stringContaining("maxSteps is 2") },
  });
  await thread.resume();
  expect(await thread.result()).toBe("order A-3");
  expect(await thread.requests()).toEqual([]);
});

test("input and output follow the agent's schemas", async () => {
  const schemas = { input: z.object({ n: z.number() }), output: z.object({ double: z.number() }) };
  const { fleet, thread, model } = await started({ ...schemas, script: ["four", '{"double":4}'] }, { n: 2 });
  expect(await thread.result()).toEqual({ double: 4 });
  expect(model.requests[1].messages.at(-1).text).toMatch(/not accepted/);
  await expect(fleet.client.start("support", { n: "two" })).rejects.toThrow(/n must be number/);
});

test("stopping a worker lets a running tool finish, and another worker carries on", async () => {
  const paying = gate();
  const { config, ran } = shop({ refund: { approval: false, execute: () => paying.opened } });
  const fleet = await startFleet(config, { worker: { drainMs: 30_000 } });
  const thread = await fleet.client.start("support", "Refund");
  await expect.poll(() => ran).toHaveLength(1);
  const stopped = fleet.workers[0].stop();
  paying.open("paid");
  await stopped;
  expect(await thread.get()).toMatchObject({ status: "queued", steps: 1 });

  await fleet.addWorker();
  expect([await thread.result(), ran.length]).toEqual(["paid", 1]);
});

test("a worker runs no more threads at once than its concurrency", async () => {
  const writing = gate();
  const { config, model } = shop({ script: () => writing.opened });
  const fleet = await startFleet({ ...config, concurrency: 3 });
  const threads = await Promise.all([1, 2, 3, 4, 5].map((n) => fleet.client.start("support", `Task ${n}`)));
  await expect.poll(() => model.requests).toHaveLength(3);
  expect(await fleet.all("/v1/threads?status=queued")).toHaveLength(2);
  writing.open("Done");
  expect(await Promise.all(threads.map((thread) => thread.result()))).toEqual(Array(5).fill("Done"));
});
