import { defineWorkflow, StepError } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

async function started(write, shopOptions = {}) {
  const { agent, ran } = shop({ script: report, ...shopOptions });
  const [lookUp, refund] = agent.tools;
  const configOf = (code) => ({
    agents: [
      defineWorkflow({
        name: "flow",
        tools: [agent, lookUp, refund],
        run: (input, step) => code({ input, step, agent, lookUp, refund }),
      }),
    ],
  });
  const fleet = await startFleet(configOf(write));
  const thread = await fleet.client.start("flow", "A-1");
  const answer = async (body) => fleet.answer((await fleet.pending(thread.id)).id, body);
  return { fleet, thread, ran, answer, configOf };
}

test("tools, agents, people and sleeps are steps, and none runs twice", async () => {
  const { thread, ran, answer } = await started(async ({ input, step, agent, lookUp, refund }) => {
    const [order, echo] = await Promise.all([
      step.tool("find", lookUp, { orderId: input }),
      step.agent("echo", agent, "Hi"),
    ]);
    const cents = await step.ask("amount", "How much?", { answer: z.int() });
    await step.sleep("cool off", 20);
    const { approved, comment } = await step.approve("sign-off", `Refund ${cents}?`);
    return {
      order,
      echo,
      approved,
      comment,
      paid: await step.tool("pay", refund, { orderId: input, cents }),
    };
  });
  await answer({ text: "42" });
  await answer({ decision: "approve", comment: "Fine" });
  await answer({ decision: "approve" });
  expect(await thread.result()).toEqual({
    order: "order A-1",
    echo: "Hi",
    approved: true,
    comment: "Fine",
    paid: "refunded 42",
  });
  expect(ran.map(({ tool }) => tool)).toEqual(["look_up", "refund"]);
});

test("a rejected tool throws where the code can catch it, and a rejected sign-off is a value", async () => {
  const { thread, answer } = await started(async ({ step, refund }) => {
    const error = await step.tool("pay", refund, refundCall.args).catch((thrown) => thrown);
    return [error instanceof StepError && error.step, (await step.approve("again", "Sure?")).approved];
  });
  await answer({ decision: "reject" });
  await answer({ decision: "reject" });
  expect(await thread.result()).toEqual(["pay", false]);
});

test("a workflow that throws fails, and goes on from its finished steps once a mended one is deployed", async () => {
  const find = ({ step, lookUp }) => step.tool("find", lookUp, { orderId: "A-1" });
  const { fleet, thread, ran, configOf } = await started(async (parts) => (await find(parts)).oops());
  expect((await fleet.until(thread.id, "failed")).error).toMatchObject({ code: "workflow_error" });
  await fleet.workers[0].stop();
  await fleet.addWorker(configOf(find));
  await thread.resume();
  expect([await thread.result(), ran.length]).toEqual(["order A-1", 1]);
});

test.each([
  [
    async ({ step }) => [await step.sleep("nap", 1), await step.sleep("nap", 1).catch(() => "hidden")],
    /same name/,
  ],
  [
    ({ step, lookUp }) => step.tool("x", { ...lookUp, name: "other" }, {}),
    /Add other to the workflow's `tools`/,
  ],
  [({ step }) => step.approve("x", "Sure?", { timeout: "soon" }), /timeout/],
])("a mistake in the code fails the thread, and says which: %#", async (write, said) => {
  const { fleet, thread } = await started(write);
  expect((await fleet.until(thread.id, "failed")).error.message).toMatch(said);
});

test("more parallel steps than one decision holds all run", async () => {
  const ids = Array.from({ length: 150 }, (_, n) => `A-${n}`);
  const { thread, ran } = await started(({ step, lookUp }) =>
    Promise.all(ids.map((orderId) => step.tool(orderId, lookUp, { orderId }))),
  );
  expect([await thread.result(), ran.length]).toEqual([ids.map((id) => `order ${id}`), 150]);
});
