import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

async function waitingRefund() {
  const { config, ran } = shop({ script: [lookUpCall, refundCall, report, report] });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Refund");
  const request = await fleet.pending(thread.id);
  return { fleet, thread, request, refunds: () => ran.filter(({ tool }) => tool === "refund") };
}

test("a fork from any event after the refund was proposed does not pay it again", async () => {
  const { fleet, thread, request, refunds } = await waitingRefund();
  await fleet.answer(request.id, { decision: "approve" });
  await thread.result();
  const events = await fleet.events(thread.id);
  for (const { seq } of events.slice(events.findIndex(({ step }) => step === 2))) {
    const fork = await thread.fork({ at: seq });
    expect([await fork.result(), (await fork.get()).forkedFrom]).toEqual([
      "refunded 4900",
      { threadId: thread.id, seq },
    ]);
  }
  expect([refunds().length, (await fleet.all("/v1/requests")).length]).toEqual([1, 1]);
});

test("an approval that was not used is not inherited: the fork asks again, under a key of its own", async () => {
  const { fleet, thread, request, refunds } = await waitingRefund();
  await thread.pause();
  await fleet.answer(request.id, { decision: "approve" });
  const fork = await thread.fork();
  const again = await fleet.pending(fork.id);
  expect([again.call, refunds()]).toEqual([refundCall, []]);
  expect(again.callId).not.toBe(request.callId);
  await fleet.answer(again.id, { decision: "reject" });
  expect(await fork.result()).toMatch(/^Rejected/);
});

test("with a message, a fork drops the open call, and the original still waits", async () => {
  const { thread } = await waitingRefund();
  const fork = await thread.fork({ input: "Offer a voucher", idempotencyKey: "k" });
  expect(await fork.result()).toMatch(/did not run. \| Offer a voucher$/);
  expect((await thread.fork({ input: "Offer a voucher", idempotencyKey: "k" })).id).toBe(fork.id);
  expect(await thread.requests()).toHaveLength(1);
  await expect(thread.fork({ at: 999 })).rejects.toThrow(/from 1 to \d+/);
});
