import { expect, test } from "vitest";
import { z } from "zod";
import { lookUpCall, report, shop } from "../support/shop.ts";
import { approve, completes, flow, reaches, reject, stage, toolbox } from "./scene.ts";

function throwOutage() {
  throw Object.assign(new TypeError("The bank is away"), { code: "ECONNRESET" });
}

const paying = (pay, options = {}) => flow([pay], (_, step) => step.tool("pay", pay, {}), options);
const failed = { status: "failed" };

test("a passing error is retried under the same key, and the backoff holds no worker", async () => {
  const keys = [];
  const execute = (_, { idempotencyKey, attempt }) =>
    keys.push(idempotencyKey) && attempt === 1 ? throwOutage() : "paid";
  const pay = toolbox().tool("pay", {
    repeatable: true,
    retryOn: ({ code }) => code === "ECONNRESET",
    execute,
  });
  const fleet = await stage(paying(pay));
  const thread = await fleet.start();
  await expect.poll(async () => keys.length === 1 && (await thread.get()).status).toMatch(/queued|waiting/);
  await completes(thread, "paid");
  expect(keys).toEqual([keys[0], keys[0]]);
});

test.each([
  ["its attempts are used up", true, 2],
  ["retryOn says no", async () => false, 1],
  ["retryOn throws", () => JSON.parse("{"), 1],
])("a tool fails with its own error when %s", async (_, retryOn, runs) => {
  const { ran, tool } = toolbox();
  const fleet = await stage(
    paying(tool("pay", { repeatable: true, retryOn, attempts: 2, execute: throwOutage })),
  );
  await reaches(await fleet.start(), {
    ...failed,
    error: { message: expect.stringContaining("bank is away") },
  });
  expect(ran).toHaveLength(runs);
});

test("retryOn is refused for a tool that is not repeatable", () => {
  expect(() => toolbox().tool("pay", { retryOn: true })).toThrow("repeatable");
});

test("resume takes the steps that failed again, as often as needed, and no other", async () => {
  let isDown = true;
  const { ran, tool } = toolbox();
  const [book, pay] = [tool("book"), tool("pay", { execute: ({ what }) => (isDown ? throwOutage() : what) })];
  const fleet = await stage(
    flow([book, pay], async (_, step) => {
      await step.tool("book", book, {});
      return Promise.all(["a", "b"].map((what) => step.tool(what, pay, { what })));
    }),
  );
  const thread = await fleet.start();
  await reaches(thread, failed);
  await thread.resume();
  await reaches(thread, failed);
  isDown = false;
  await thread.resume();
  await completes(thread, ["a", "b"]);
  expect(ran.toSorted()).toEqual(["book", "pay a", "pay a", "pay a", "pay b", "pay b", "pay b"]);
});

test("a resumed child goes on where it stopped, with a new approval and the same key", async () => {
  const keys = [];
  const { ran, tool } = toolbox();
  const execute = (_, { idempotencyKey }) => (keys.push(idempotencyKey) === 1 ? throwOutage() : "paid");
  const [book, pay] = [tool("book"), tool("pay", { approval: true, execute })];
  const run = (_, step) => step.tool("book", book, {}).then(() => step.tool("pay", pay, {}));
  const child = flow([book, pay], run, { name: "child" });
  const fleet = await stage(flow([child], (_, step) => step.agent("child", child, "go")));
  const thread = await fleet.start();
  await fleet.reply(thread, "", approve);
  await reaches(thread, failed);
  await thread.resume();
  await fleet.reply(thread, "", approve);
  await completes(thread, "paid");
  expect(ran).toEqual(["book", "pay", "pay"]);
  expect(keys[1]).toBe(keys[0]);
});

test.each([
  ["after", (pay) => pay()],
  ["beside", (pay, step) => Promise.all([pay(), step.waitFor("bank", { signal: "paid" })])],
])(
  "resume takes nothing again once the code has rolled back (the payment %s other steps)",
  async (_, body) => {
    const { ran, tool } = toolbox();
    const [unbook, pay] = [tool("unbook"), tool("pay", { execute: throwOutage })];
    const fleet = await stage(
      flow([unbook, pay], async (_, step) => {
        step.undo("unbook", unbook, {});
        await body(() => step.tool("pay", pay, {}), step).catch(async (error) => {
          await step.rollBack();
          throw error;
        });
      }),
    );
    const thread = await fleet.start();
    await reaches(thread, failed);
    await thread.resume();
    await reaches(thread, failed);
    expect(ran).toEqual(["pay", "unbook"]);
  },
);

test("a StepError says what happened", async () => {
  const { tool } = toolbox();
  const tools = [
    tool("broken", { execute: throwOutage }),
    tool("barred", { forbidden: true }),
    tool("unanswered", { approval: { timeout: "50ms" } }),
    tool("huge", { execute: () => "x".repeat(1_100_000) }),
    tool("refused", { approval: true }),
  ];
  const fleet = await stage(
    flow(tools, async (_, step) => {
      const errors = [];
      for (const one of tools)
        await step.tool(one.name, one, {}).catch(({ kind, cause }) => errors.push({ kind, cause }));
      return errors;
    }),
  );
  const thread = await fleet.start();
  await expect.poll(() => thread.requests()).toMatchObject([{ call: { tool: "refused" } }]);
  await fleet.reply(thread, "", reject);
  const cause = { name: "TypeError", message: "The bank is away", code: "ECONNRESET" };
  await completes(thread, [
    { kind: "failed", cause },
    ...["denied", "expired", "lost", "rejected"].map((kind) => ({ kind })),
  ]);
});

test.each([
  ["a tool", () => shop({ script: [lookUpCall, report], lookUp: { execute: throwOutage } })],
  ["a policy", () => shop({ script: [lookUpCall, report], policy: throwOutage })],
  [
    "a child",
    () =>
      shop({
        script: [{ tool: "flow", args: { input: "go" } }, report],
        tools: [flow([], async () => throwOutage())],
      }),
  ],
])("an operator sees the stack of %s, and the model does not", async (_, build) => {
  const { agent, model } = build();
  const fleet = await stage(agent);
  const thread = await fleet.start();
  await reaches(thread, { status: "completed" });
  const ids = [thread, ...(await fleet.all(`/v1/threads?parentId=${thread.id}`))].map(({ id }) =>
    encodeURIComponent(id),
  );
  const events = (await Promise.all(ids.map(fleet.events))).flat();
  expect(events.map(({ stack }) => stack).join()).toContain("throwOutage");
  expect(model.requests).toHaveLength(2);
  expect(JSON.stringify([model.requests, await thread.sent(2)])).not.toMatch(/throwOutage|retries\.test/);
});

test("an answer that fails a refinement is asked for again, with the reason", async () => {
  const answer = z.string().refine(async (text) => text.startsWith("DE"), "Not a German account");
  const fleet = await stage(flow([], (_, step) => step.ask("account", "Which account?", { answer })));
  const thread = await fleet.start();
  await fleet.reply(thread, "Which account?", { text: "FR1" });
  await fleet.reply(thread, "Not a German account", { text: "DE1" });
  await completes(thread, "DE1");
});
