import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

async function waitingRefund(options = {}) {
  const { config, ran, model } = shop(options);
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Refund A-1");
  return { fleet, thread, ran, model, request: await fleet.pending(thread.id) };
}

test("a gated call runs once it is approved, and not before", async () => {
  const { fleet, thread, ran, request } = await waitingRefund();
  expect(request).toMatchObject({
    threadId: thread.id,
    kind: "approval",
    status: "pending",
    call: refundCall,
  });
  expect(await thread.wait()).toMatchObject({ status: "waiting", steps: 1 });
  expect(ran).toEqual([]);

  expect(await fleet.answer(request.id, { decision: "approve" })).toMatchObject({
    body: { status: "approved" },
  });
  expect(await thread.result()).toBe("refunded 4900");
  expect(ran).toMatchObject([refundCall]);
});

test("a waiting thread holds no job, lease or timer", async () => {
  const { fleet } = await waitingRefund();
  await expect.poll(() => fleet.notices).toHaveLength(1);
  const busy = /:(due|queued):|:(active|wait|prioritized|delayed)$/;
  await expect
    .poll(async () => (await fleet.store.redis.keys(`${fleet.prefix}:*`)).filter((key) => busy.test(key)))
    .toEqual([]);
});

test("a rejection's comment reaches the model, and nothing runs", async () => {
  const { fleet, thread, ran, request } = await waitingRefund();
  await fleet.answer(request.id, { decision: "reject", comment: "Offer a voucher" });
  expect(await thread.result()).toMatch(/^Rejected by a person.*Offer a voucher$/);
  expect(ran).toEqual([]);
});

test("edited arguments run, and the model is told that a person changed them", async () => {
  const { fleet, thread, ran, request } = await waitingRefund();
  await fleet.answer(request.id, { decision: "approve", args: { orderId: "A-1", cents: 100 } });
  expect(await thread.result()).toMatch(/A person changed the arguments to .*"cents":100.*\nrefunded 100/);
  expect(ran).toMatchObject([{ args: { cents: 100 } }]);
});

test.each([
  [{ decision: "approve", args: { orderId: "A-1", cents: "all" } }, /cents must be integer/],
  [{ decision: "approve", args: { orderId: "A-1", cents: 1, cnets: 2 } }, /cnets/],
  [{ decision: "maybe" }, /decision/],
  [{ decision: "retry" }, /approve, reject/],
  [{ text: "yes" }, /approve, reject/],
  [{}, /decision/],
])("the answer %j is refused, and the request stays pending", async (answer, reason) => {
  const { fleet, thread, request } = await waitingRefund();
  const { status, body } = await fleet.answer(request.id, answer);
  expect([status, body.error.message]).toEqual([400, expect.stringMatching(reason)]);
  expect(await thread.requests()).toHaveLength(1);
});

test("a message is never an approval, and is shown at the next step", async () => {
  const { fleet, thread, ran, request } = await waitingRefund();
  expect(await thread.message("yes, approve")).toMatchObject({ status: "waiting" });
  await fleet.answer(request.id, { decision: "reject" });
  expect(await thread.result()).toMatch(/^Rejected.* \| yes, approve$/);
  expect(ran).toEqual([]);
});

test("in one step, an ungated call does not wait, and the model gets a result for each call", async () => {
  const other = { tool: "refund", args: { orderId: "B-2", cents: 5 } };
  const { config, ran } = shop({ script: [[refundCall, lookUpCall, other], report] });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Refund both");
  const requests = await fleet.pendingOf(thread.id, 2);
  await expect.poll(() => ran).toMatchObject([lookUpCall]);

  for (const { id, call } of requests)
    await fleet.answer(id, { decision: call.args.cents > 5 ? "approve" : "reject" });
  expect(await thread.result()).toMatch(/^refunded 4900 \| order A-1 \| Rejected/);
  expect(ran).toMatchObject([lookUpCall, refundCall]);
});

test("`when` gates only the calls that it picks", async () => {
  const { config } = shop({ refund: { approval: { when: ({ cents }) => cents > 5_000 } } });
  const fleet = await startFleet(config);
  expect(await (await fleet.client.start("support", "Refund")).result()).toBe("refunded 4900");
});

test("a quorum needs that many different people, from those named", async () => {
  const { fleet, thread, request } = await waitingRefund({
    refund: { approval: { from: ["ana", "bo"], quorum: 2 } },
  });
  const [ana, bo, cy] = await Promise.all(["ana", "bo", "cy"].map((id) => fleet.key("approver", id)));
  const approve = (key) => fleet.answer(request.id, { decision: "approve" }, key);

  expect((await approve(cy)).status).toBe(403);
  await approve(ana);
  expect((await approve(ana)).body).toMatchObject({ status: "pending", votes: [{ by: "ana" }] });
  expect((await approve(bo)).body.status).toBe("approved");
  expect(await thread.result()).toBe("refunded 4900");
});

test("ask_human waits for text, which is the call's result", async () => {
  const { fleet, thread, request } = await waitingRefund({
    script: [{ tool: "ask_human", args: { question: "Which order?" } }, report],
  });
  expect(request).toMatchObject({ kind: "question", message: "Which order?" });
  expect((await fleet.answer(request.id, { decision: "approve" })).status).toBe(400);
  await fleet.answer(request.id, { text: "A-1" });
  expect(await thread.result()).toBe("A-1");
});
