import { OutcomeUnknownError } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { adminKey } from "../support/api.ts";
import { holdpoint } from "../support/processes.ts";
import { refundCall, report } from "../support/shop.ts";
import { agentScene, approve } from "./scene.ts";

const edit = (cents) => ({ ...approve, args: { orderId: "A-1", cents } });
const retry = { decision: "retry" };
const dropsOnce = (_, { attempt, approval }) => {
  if (attempt === 1) throw new OutcomeUnknownError("The line dropped.");
  return approval;
};

test("running again after a doubt needs the same people as running did", async () => {
  const { thread, next, as, ran } = await agentScene(
    { refund: { approval: { quorum: 2, excludeRequester: true }, execute: dropsOnce } },
    { requester: "cy" },
  );
  const request = await next();
  for (const id of ["ana", "bo"]) await as(id, request);
  const doubt = await next();
  expect((await as("cy", doubt, retry)).status).toBe(403);
  expect([(await as("ana", doubt, retry)).body.status, ran().length]).toEqual(["pending", 1]);
  await as("cfo", doubt, retry);
  expect(JSON.parse(await thread.result())).toEqual({ by: ["ana", "cfo"], edited: false });
});

test("a retry does not stand in for an approval that a deploy has come to require", async () => {
  const { next, as, ran, deploy } = await agentScene({ refund: { approval: false, execute: dropsOnce } });
  const doubt = await next();
  await deploy({ refund: { approval: { from: ["cfo"] }, execute: dropsOnce } });
  await as("ana", doubt, retry);
  expect([await next(), ran().length]).toMatchObject([
    {
      kind: "approval",
      from: ["cfo"],
      editable: [],
      message: expect.stringContaining("may have taken effect"),
    },
    1,
  ]);
});

const silence = { timeout: "1h", onTimeout: "approve" };
const toCfo =
  (rule) =>
  ({ args }) =>
    args.cents > 5_000 ? { decision: "ask", from: ["cfo"], ...rule } : "allow";

test.each([
  ["the tool's rule", {}],
  ["the policy's rule too", { onTimeout: "approve" }],
])(
  "silence does not approve an edit that the policy sends on, although %s lets it approve",
  async (_, rule) => {
    const { thread, next, as, ran } = await agentScene({
      refund: { approval: silence },
      policy: toCfo({ ...rule, timeout: 50 }),
    });
    await as("ana", await next(), edit(999_999));
    expect([await thread.result(), ran()]).toEqual([expect.stringContaining("Nobody answered in time"), []]);
  },
);

test.each([
  [{}, /^Nobody answered/],
  [{ onTimeout: "approve" }, /^refunded/],
])("silence approves under a policy's own rule only if that says so: %j", async (rule, told) => {
  const { thread } = await agentScene({
    script: [{ tool: "refund", args: edit(9_000).args }, report],
    refund: { approval: silence },
    policy: toCfo({ ...rule, timeout: 50 }),
  });
  expect(await thread.result()).toMatch(told);
});

test("silence does not approve an edited call in a fork", async () => {
  const { fleet, thread, next, as } = await agentScene({ refund: { approval: silence } });
  const request = await next();
  await thread.pause();
  await as("ana", request, edit(999_999));
  const again = await fleet.pending((await thread.fork()).id);
  expect([request.onTimeout, again.call.args.cents, again.onTimeout]).toEqual([
    "approve",
    999_999,
    undefined,
  ]);
});

test.each([
  [{ quorum: 2 }, { quorum: 2 }],
  [{ from: ["cfo"] }, { from: ["cfo"] }],
  [{ excludeRequester: true }, { status: "pending" }],
])("an approval is asked for again after a deploy has tightened its rule to %j", async (approval, shown) => {
  const { next, as, ran, deploy } = await agentScene({}, { requester: "ana" });
  const old = await next();
  await deploy({ refund: { approval } });
  await as("ana", old);
  expect([await next(), ran()]).toMatchObject([shown, []]);
});

test("a review is asked for again after a deploy has tightened its rule", async () => {
  const { thread, next, as, deploy } = await agentScene({ script: ["Done"], review: true });
  const old = await next();
  await deploy({ script: ["Done"], review: { from: ["cfo"] } });
  await as("ana", old);
  const again = await next();
  await as("cfo", again);
  expect([again.from, await thread.result()]).toEqual([["cfo"], "Done"]);
});

test("an approval without a revision counts only until someone edits", async () => {
  const { thread, next, as, ran } = await agentScene({ refund: { approval: { quorum: 3 } } });
  const request = await next();
  expect((await as("cy", request)).status).toBe(200);
  await as("ana", request, edit(999_999));
  expect((await as("bo", request)).body.error).toMatchObject({
    code: "outdated",
    message: expect.stringContaining("`revision`"),
  });
  await as("bo", request, { ...approve, revision: 1 });
  // Spelling out the arguments says as much as a revision does.
  await as("cy", request, edit(999_999));
  await thread.result();
  expect(ran()).toMatchObject([{ cents: 999_999 }]);
});

test("the command approves an edit only once its user has seen it", async () => {
  const { fleet, thread, next, as } = await agentScene({ refund: { approval: { quorum: 3 } } });
  const request = await next();
  await as("ana", request, edit(999_999));
  const answer = (args, key = adminKey, input = "") =>
    holdpoint(["answer", request.id, ...args], {
      env: { HOLDPOINT_URL: fleet.url, HOLDPOINT_KEY: key },
      input,
    });

  for (const blind of [answer(["approve"]), answer(["approve", "--args", '{"orderId": "B-2"}'])]) {
    expect([await blind.exited, blind.stderr]).toEqual([1, expect.stringContaining("--revision")]);
  }
  expect(await answer(["approve", "--revision", "1"]).exited).toBe(0);
  const shown = answer([], await fleet.key("approver", "bo"), "yes\n");
  expect([await shown.exited, shown.stdout]).toEqual([0, expect.stringContaining("999999")]);
  expect(await thread.result()).toContain("refunded 999999");
});

test("an edited request without a thread is not the answer to other arguments under the same key", async () => {
  const { fleet, as } = await agentScene({ script: ["Done"] });
  const open = (call) =>
    fleet.api(
      "POST",
      "/v1/requests",
      { kind: "approval", message: "?", call },
      { headers: { "idempotency-key": "k" } },
    );
  await as("ana", (await open(refundCall)).body, edit(10));
  expect([
    (await open(refundCall)).status,
    (await open({ ...refundCall, args: edit(7).args })).status,
  ]).toEqual([200, 409]);
});
