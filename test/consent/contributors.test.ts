import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { refundCall, report, shop } from "../support/shop.ts";
import { agentScene, scene, workflowScene } from "./scene.ts";

const refund = { approval: { excludeRequester: true } };
const send = async (fleet, path, body, humanId) =>
  fleet.api("POST", `/v1/threads/${path}`, body, { key: await fleet.key("producer", humanId) });

async function expectOnlyBarred(barred, { as, next }, threadId) {
  const request = await next(threadId);
  expect([(await as(barred, request)).status, (await as("bo", request)).status]).toEqual([403, 200]);
}

test.each([
  ["with a key of her own", { input: "Refund" }, "ana"],
  ["through an application", { input: "Refund", requester: "ana" }, undefined],
])("whoever sent a message %s cannot approve what follows", async (_, body, humanId) => {
  const made = await agentScene({ refund, script: ["Hello", refundCall, report] });
  await made.thread.result();
  await send(made.fleet, `${made.thread.id}/messages`, body, humanId);
  await expectOnlyBarred("ana", made);
});

test("nor can whoever answered the agent's question", async () => {
  const made = await agentScene({
    refund,
    script: [{ tool: "ask_human", args: { question: "How much?" } }, refundCall, report],
  });
  await made.as("ana", await made.next(), { text: "4900" });
  await expectOnlyBarred("ana", made);
});

test("nor whoever forked the thread", async () => {
  const made = await agentScene({ refund });
  await made.next();
  const { body } = await send(made.fleet, `${made.thread.id}/fork`, {}, "ana");
  await expectOnlyBarred("ana", made, body.id);
});

test("nor whoever changed a workflow's sign-off", async () => {
  const made = await workflowScene(({ step, cents }) =>
    step.approve("ok", `Refund ${cents}?`, refund.approval),
  );
  await made.next();
  await send(made.fleet, `${made.thread.id}/messages`, { input: "999999" }, "ana");
  await expectOnlyBarred("ana", made);
  expect(await made.thread.result()).toMatchObject({ approved: true, by: ["bo"] });
});

test("nor may they pass the review of the answer", async () => {
  const made = await agentScene({ review: refund.approval, script: ["Hello", "Again"] });
  await made.next();
  await send(made.fleet, `${made.thread.id}/messages`, { input: "Say more" }, "ana");
  await expectOnlyBarred("ana", made);
});

const hand = (tool) => ({ tool, args: { input: "Do it" } });
const withBoss = (script, options) => () => {
  const { agent, ran } = shop(options);
  const tools = [agent, agent.tools[1]];
  return {
    ran,
    config: {
      agents: [defineAgent({ name: "boss", model: scriptedModel(script), instructions: "", tools })],
    },
  };
};

test("a message to a parent bars its sender in the children", async () => {
  const made = await scene(withBoss(["Hello", hand("support"), report], { refund }));
  await made.thread.result();
  await send(made.fleet, `${made.thread.id}/messages`, { input: "Refund" }, "ana");
  await expectOnlyBarred("ana", made);
});

test("an answer to a child bars its writer in the parent", async () => {
  const script = [{ tool: "ask_human", args: { question: "How much?" } }, report];
  const made = await scene(withBoss([hand("support"), refundCall, report], { refund, script }));
  await made.as("ana", await made.next(), { text: "4900" });
  await expectOnlyBarred("ana", made);
});

test("someone who writes only after a call was proposed may still approve it", async () => {
  const { fleet, thread, next, as } = await agentScene({ refund });
  const request = await next();
  await send(fleet, `${thread.id}/messages`, { input: "Is this right?" }, "ana");
  await as("ana", request);
  expect(await thread.result()).toMatch(/^refunded/);
});

test("a snapshot of format 1, which knew only the requester, is made again from its log", async () => {
  const made = await agentScene({ refund, script: ["Hello", refundCall, report] });
  const { redis, keys } = made.fleet.store;
  await made.thread.result();
  await made.fleet.workers[0].stop();
  await send(made.fleet, `${made.thread.id}/messages`, { input: "Refund" }, "ana");
  const { contributors, ...older } = (await made.fleet.store.threads.get(made.thread.id)).state;
  await redis.hset(keys.record(`thread:${made.thread.id}`), "format", 1, "state", JSON.stringify(older));
  await made.fleet.addWorker();
  await expectOnlyBarred(contributors[0], made);
});
