import { StepError } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { approve, workflowScene } from "./scene.ts";

const signOff =
  (rule = {}, factor = 1) =>
  async ({ step, pay, cents }) =>
    (await step.approve("ok", `Refund ${cents * factor} cents?`, rule)).approved
      ? pay(cents * factor)
      : "refused";

test("a sign-off that a message changes is withdrawn and asked again", async () => {
  const { thread, next, as, ran } = await workflowScene(signOff());
  const old = await next();
  await thread.message("999999");
  const again = await next();
  expect([again.message, (await as("ana", old)).status]).toEqual(["Refund 999999 cents?", 409]);
  await as("ana", again, { decision: "reject" });
  expect([await thread.result(), ran()]).toEqual(["refused", []]);
});

test("a message that changes nothing leaves the sign-off and its votes as they are", async () => {
  const { fleet, thread, next, as } = await workflowScene(signOff({ quorum: 2 }));
  const request = await next();
  await as("ana", request);
  await thread.message("10");
  await expect
    .poll(() => fleet.events(thread.id))
    .toContainEqual(expect.objectContaining({ type: "steps_checked" }));
  await as("bo", request);
  expect(await thread.result()).toBe("refunded 10");
});

test.each([
  ["its text", signOff({}, 1_000), { message: "Refund 10000 cents?" }],
  ["its quorum", signOff({ quorum: 2 }), { quorum: 2 }],
  ["its approvers", signOff({ from: ["cfo"] }), { from: ["cfo"] }],
])("a sign-off is asked again after a deploy has changed %s", async (_, newer, shown) => {
  const { next, as, ran, deploy } = await workflowScene(signOff());
  const old = await next();
  await deploy(newer);
  await as("ana", old);
  expect([await next(), ran()]).toMatchObject([shown, []]);
});

test("a deploy that only loosens the rule asks nothing again", async () => {
  const { thread, next, as, deploy } = await workflowScene(signOff({ from: ["ana"] }));
  const old = await next();
  await deploy(signOff({ from: ["ana", "bo"] }));
  await as("ana", old);
  expect(await thread.result()).toBe("refunded 10");
});

test("an answer does not answer a question that has changed", async () => {
  const code =
    (factor) =>
    async ({ step, cents }) => [
      await step.ask("why", `Why ${cents * factor}?`),
      (await step.approve("wait", "Done?")).approved,
    ];
  const { thread, next, as, deploy } = await workflowScene(code(1));
  const old = await next();
  await deploy(code(100));
  await as("ana", old, { text: "small" });
  const again = await next();
  await as("ana", again, { text: "large" });
  await as("ana", await next());
  expect([again.message, await thread.result()]).toEqual(["Why 1000?", ["large", true]]);
});

test("an approved tool step that a deploy has changed does not run, and the new one is asked about", async () => {
  const gated = { refund: { approval: true } };
  const { next, as, ran, deploy } = await workflowScene(({ pay }) => pay(10), gated);
  const old = await next();
  await deploy(({ pay }) => pay(20));
  await as("ana", old);
  expect([(await next()).call.args.cents, ran()]).toEqual([20, []]);
});

test("a result does not answer a step with other arguments: the thread stops, says where, and can be mended", async () => {
  const code =
    (orderId) =>
    async ({ step, lookUp }) => {
      const order = await step.tool("check", lookUp, { orderId });
      return (await step.approve("ok", "Go on?")).approved && order;
    };
  const { fleet, thread, next, as, deploy, ran } = await workflowScene(code("A-1"));
  const request = await next();
  await deploy(code("B-2"));
  await as("ana", request);
  expect((await fleet.until(thread.id, "failed")).error).toEqual({
    code: "workflow_changed",
    message: expect.stringMatching(/"check".*A-1.*B-2/),
  });
  await deploy(code("A-1"));
  await thread.resume();
  expect([await thread.result(), ran("look_up").length]).toEqual(["order A-1", 1]);
});

test("a sleep that has ended stays ended, although its duration is worked out from the clock", async () => {
  let passes = 0;
  const { thread } = await workflowScene(({ step }) =>
    step.sleep("nap", passes++ === 0 ? 1 : -1).then(() => "awake"),
  );
  expect(await thread.result()).toBe("awake");
});

test("a sign-off that was acted on cannot be turned into a refusal after the fact", async () => {
  const code =
    (text) =>
    async ({ step, pay }) =>
      (await step.approve("ok", text)).approved ? [await pay(10), await step.ask("end", "End?")] : "refused";
  const { fleet, thread, next, as, deploy, ran } = await workflowScene(code("Refund?"));
  await as("ana", await next());
  const end = await next();
  await deploy(code("Refund it?"));
  await as("ana", end, { text: "yes" });
  await as("bo", await next(), { decision: "reject" });
  expect((await fleet.until(thread.id, "failed")).error.message).toMatch(/"ok".*opposite answer/);
  await thread.resume();
  await as("bo", await next());
  expect([await thread.result(), ran().length]).toEqual([["refunded 10", "yes"], 1]);
});

test("a fork does not inherit a sign-off, so one approval cannot pay twice", async () => {
  const { fleet, thread, next, as, ran } = await workflowScene(signOff());
  await as("ana", await next());
  await thread.result();
  const { seq } = (await fleet.events(thread.id)).find(({ type }) => type === "request_settled");
  const fork = await thread.fork({ at: seq });
  await as("ana", await next(fork.id), { decision: "reject" });
  expect([await fork.result(), ran().length]).toEqual(["refused", 1]);
});

test("a workflow can learn the arguments that ran, and who approved them", async () => {
  const { thread, next, as } = await workflowScene(
    ({ step, refund }) => step.call("pay", refund, { orderId: "A-1", cents: 10 }),
    { refund: { approval: true } },
  );
  await as("ana", await next(), { ...approve, args: { orderId: "A-1", cents: 7 } });
  expect(await thread.result()).toEqual({
    result: "refunded 7",
    args: { orderId: "A-1", cents: 7 },
    approval: { by: ["ana"], edited: true },
  });
});

const circular = { blocked: true };
circular.self = circular;
const caught = (error) => error instanceof StepError && error.message;

test.each([
  [
    "longer than a model is shown",
    { blocked: true, notes: "x".repeat(60_000) },
    (found) => found.blocked,
    true,
  ],
  ["a long text", "x".repeat(60_000), (found) => found.length, 60_000],
  [
    "too long to keep",
    { blocked: true, notes: "x".repeat(1_000_000) },
    (found) => found.blocked,
    /limit is 1000000/,
  ],
  ["circular elsewhere", circular, (found) => found.blocked, true],
  ["circular where it is read", circular, (found) => found.self.blocked, /circular/],
  [
    "cut by the first release",
    '{"notes":"x… [cut: 9 more characters]',
    (found) => found.blocked,
    /it was cut/,
  ],
])("code gets a whole value or an error from a result that is %s", async (_, value, read, expected) => {
  const { thread } = await workflowScene(
    ({ step, lookUp }) => step.tool("check", lookUp, { orderId: "A-1" }).then(read).catch(caught),
    { lookUp: { execute: () => value } },
  );
  expect(await thread.result()).toEqual(
    expected instanceof RegExp ? expect.stringMatching(expected) : expected,
  );
});

test.each([
  ["too long", { notes: "x".repeat(1_100_000) }],
  ["circular", circular],
])("an output that is %s fails the workflow, and is not passed on in part", async (_, value) => {
  const { fleet, thread } = await workflowScene(async () => value);
  expect((await fleet.until(thread.id, "failed")).error.message).toMatch(/output cannot be stored whole/);
});
