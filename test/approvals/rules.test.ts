import { defineQuestion } from "@holdpoint/sdk";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

const at = (id) => [{ channel: "test", address: `${id}@test` }];
const humans = [
  { id: "ana", name: "Ana", description: "Refunds", groups: ["finance"], channels: at("ana") },
  { id: "bo", name: "Bo", groups: ["finance"], channels: at("bo") },
  { id: "cy", name: "Cy", description: "Head of support", channels: at("cy") },
];

async function asked(options, task = {}) {
  const { config, ...rest } = shop(options);
  const fleet = await startFleet({ ...config, humans });
  const thread = await fleet.client.start("support", "Refund", task);
  const request = await fleet.pending(thread.id);
  const as = async (id, body) => fleet.answer(request.id, body, await fleet.key("approver", id));
  const told = () => fleet.notices.map(({ humanId, reason }) => `${humanId} ${reason}`).sort();
  return { fleet, thread, request, as, told, ...rest };
}
const gated = (approval, task) => asked({ refund: { approval } }, task);
const approve = { decision: "approve" };

test("a group's members are told and may answer, for as long as they are members", async () => {
  const { fleet, as, told, thread } = await gated({ from: ["group:finance"] });
  await expect.poll(told).toEqual(["ana opened", "bo opened"]);
  const inbox = async (id) =>
    (await fleet.api("GET", "/v1/requests", undefined, { key: await fleet.key("approver", id) })).body.data;
  expect([(await inbox("bo")).length, (await inbox("cy")).length]).toEqual([1, 0]);

  await fleet.api("POST", "/v1/humans", { id: "bo", name: "Bo" });
  expect([(await as("bo", approve)).status, (await as("cy", approve)).status]).toEqual([403, 403]);
  await as("ana", approve);
  expect(await thread.result()).toBe("refunded 4900");
});

test("an edit voids earlier votes, and those who voted are told", async () => {
  const { as, told, ran, thread } = await gated({ from: ["ana", "bo", "cy"], quorum: 2 });
  await expect.poll(told).toHaveLength(3);
  await as("ana", approve);
  const edited = await as("bo", { ...approve, args: { orderId: "A-1", cents: 10 } });
  expect(edited.body).toMatchObject({ status: "pending", revision: 1, votes: [{ by: "bo" }] });
  await expect.poll(told).toContain("ana edited");
  expect((await as("ana", { ...approve, revision: 0 })).body.error.code).toBe("outdated");
  await as("ana", { ...approve, revision: 1 });
  await thread.result();
  expect(ran).toMatchObject([{ args: { cents: 10 } }]);
});

test("one rejection rejects, whatever the votes, and can name an option", async () => {
  const { as, thread } = await gated({ quorum: 2, options: ["fraud", "too much"] });
  await as("ana", approve);
  expect((await as("bo", { decision: "reject", option: "rude" })).status).toBe(400);
  await as("bo", { decision: "reject", option: "fraud" });
  expect(await thread.result()).toMatch(/^Rejected.*Their reason: fraud/);
});

test("a barred requester is not asked, cannot approve, and no link hides who answers", async () => {
  const { fleet, as, told, request } = await gated({ excludeRequester: true }, { requester: "ana" });
  await expect.poll(told).toEqual(["bo opened", "cy opened", "undefined opened"]);
  expect(fleet.notices.find(({ humanId }) => !humanId).link).toBeUndefined();
  expect((await fleet.api("POST", `/v1/requests/${request.id}/link`, {})).status).toBe(400);
  expect((await as("ana", approve)).status).toBe(403);
  expect((await as("bo", approve)).body.status).toBe("approved");
});

test("reminders go to those who have not voted", async () => {
  const { as, told, fleet } = await gated({ from: ["ana", "bo"], quorum: 2, remindEvery: 200 });
  const { body } = await as("ana", approve);
  const remindedAfterVote = () =>
    fleet.notices.filter(
      ({ reason, request }) => reason === "reminder" && request.votes.length === body.votes.length,
    );
  await expect
    .poll(() => remindedAfterVote().filter(({ humanId }) => humanId === "bo").length)
    .toBeGreaterThan(2);
  // One may have been on its way already.
  expect(remindedAfterVote().filter(({ humanId }) => humanId === "ana").length).toBeLessThan(2);
  expect(told()).toContain("bo opened");
});

test("an escalation lets more people answer, but only once its time has come", async () => {
  const { as, told } = await gated({
    from: ["ana"],
    escalate: [
      { after: "1h", to: ["cy"] },
      { after: 100, to: ["bo"] },
    ],
  });
  await expect.poll(told).toEqual(["ana opened", "bo escalated"]);
  expect([(await as("cy", approve)).status, (await as("bo", approve)).status]).toEqual([403, 200]);
});

test.each([
  [undefined, /^Nobody answered in time. The call did not run/],
  ["approve", /^refunded/],
])("a timeout with onTimeout %s", async (onTimeout, told) => {
  const fleet = await startFleet(shop({ refund: { approval: { timeout: 100, onTimeout } } }).config);
  expect(await (await fleet.client.start("support", "Refund")).result()).toMatch(told);
});

test("an answer that does not fit the question's schema is sent back with the reason", async () => {
  const tools = [
    defineQuestion({
      name: "ask_amount",
      description: "Ask how much",
      answer: z.object({ cents: z.int().max(100) }),
    }),
  ];
  const { as, thread } = await asked({
    tools,
    script: [{ tool: "ask_amount", args: { question: "How much?" } }, report],
  });
  expect((await as("ana", { text: '{"cents": 500}' })).body.error.message).toMatch(/cents must be <= 100/);
  await as("ana", { text: '{ "cents": 50 }' });
  expect(await thread.result()).toBe('{"cents":50}');
});

test("an agent finds a human without seeing how to reach them, and asks that one", async () => {
  const question = { tool: "ask_human", args: { question: "May I?", to: "cy", options: ["Go", "Stop"] } };
  const { as, thread, model } = await asked({
    directory: true,
    script: [{ tool: "find_humans", args: { query: "HEAD" } }, question, report],
  });
  expect(model.requests[1].messages.at(-1).text).toBe(
    '[{"id":"cy","name":"Cy","description":"Head of support"}]',
  );
  expect((await as("ana", { option: "Go" })).status).toBe(403);
  await as("cy", { option: "Go" });
  expect(await thread.result()).toBe("Go");
});

test("an agent cannot address someone whom its own rule leaves out", async () => {
  const script = [{ tool: "ask_human", args: { question: "May I?", to: "cy" } }, report];
  const fleet = await startFleet({
    ...shop({ directory: true, ask: { from: ["group:finance"] }, script }).config,
    humans,
  });
  expect(await (await fleet.client.start("support", "Hi")).result()).toMatch(/nobody "cy" whom you may ask/);
});

test("a final answer under review is revised after a rejection, and given only once approved", async () => {
  const { fleet, as, thread, request } = await asked({ review: true, script: ["Rude draft", report] });
  expect([request.message, (await thread.get()).output]).toEqual([
    expect.stringContaining("Rude draft"),
    undefined,
  ]);
  await as("ana", { decision: "reject", comment: "Be kind" });
  await fleet.answer((await fleet.pending(thread.id)).id, approve);
  expect(await thread.result()).toMatch(/revise it. Their comment: Be kind/);
});

test("removing a human ends their keys and their links", async () => {
  const { fleet, request } = await gated({ from: ["ana"] });
  const key = await fleet.key("approver", "ana");
  await expect.poll(() => fleet.notices).toHaveLength(1);
  await fleet.api("DELETE", "/v1/humans/ana");
  const viaLink = await fetch(fleet.notices[0].link, { method: "POST", body: new URLSearchParams(approve) });
  expect([(await fleet.answer(request.id, approve, key)).status, viaLink.status]).toEqual([401, 403]);
});

test("a producer can open a request without a thread, and cannot answer it", async () => {
  const fleet = await startFleet(shop().config);
  const options = { key: await fleet.key("producer"), headers: { "idempotency-key": "k" } };
  const open = (call, rule = {}) =>
    fleet.api("POST", "/v1/requests", { kind: "approval", message: "May I?", call, ...rule }, options);
  const { body } = await open(refundCall);
  expect([(await open(refundCall)).body.id, (await open({ ...refundCall, args: {} })).status]).toEqual([
    body.id,
    409,
  ]);
  expect((await open(refundCall, { quorum: 2 })).status).toBe(409);
  expect((await fleet.answer(body.id, approve, options.key)).status).toBe(403);
  expect((await fleet.answer(body.id, approve)).body.status).toBe("approved");
});

test("a request that lacks people is still sent if its thread cannot be read", async () => {
  const ana = { id: "ana", name: "Ana", channels: [{ channel: "test", address: "ana" }] };
  const { config } = shop({ refund: { approval: { from: ["ana"], quorum: 2 } } });
  const fleet = await startFleet({ ...config, humans: [ana] }, { archive: null });
  const { store } = fleet;
  const prototype = Object.getPrototypeOf(store);
  const { approvers } = prototype;
  // The thread is damaged between the opening of its request and the first notice.
  vi.spyOn(prototype, "approvers").mockImplementation(async function (rule) {
    await store.redis.hset(store.keys.record("thread:damaged"), "state", "{");
    return approvers.call(this, rule);
  });
  await fleet.client.start("support", "Refund", { id: "damaged" });
  await expect.poll(() => fleet.notices).toMatchObject([{ humanId: "ana" }]);
});
