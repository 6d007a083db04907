import { defineQuestion } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { checkRules } from "../../apps/cli/src/data/check-rules.ts";
import { startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";
import { agentScene, approve } from "./scene.ts";

const gated = (approval, task) =>
  agentScene({ refund: { approval, execute: (_, { approval }) => approval } }, task);
const edit = (changes) => ({ ...approve, args: { orderId: "A-1", cents: 4900, ...changes } });
const inEuros = ({ cents }, { metadata }) => `Refund €${(cents / 100).toFixed(2)} to ${metadata.customer}`;

test("people read the author's message, until an edit makes it untrue", async () => {
  const { next, as } = await gated({ message: inEuros, quorum: 2 }, { metadata: { customer: "Acme" } });
  const request = await next();
  expect(request.message).toBe("Refund €49.00 to Acme");
  expect((await as("ana", request, edit({ cents: 999_999 }))).body.message).toBe(
    "support wants to run refund.",
  );
});

test("`from` may depend on the call, and an edit that changes it asks the others", async () => {
  const { thread, next, as } = await gated({
    from: ({ cents }) => (cents > 5_000 ? ["cfo"] : ["group:finance"]),
  });
  const request = await next();
  expect((await as("cy", request)).status).toBe(403);
  await as("ana", request, edit({ cents: 9_000 }));
  const again = await next();
  await as("cfo", again);
  expect([again.from, await thread.result()]).toEqual([
    ["cfo"],
    expect.stringContaining('{"by":["cfo"],"edited":true}'),
  ]);
});

test.each([
  ["`from` names nobody", { from: () => [undefined] }],
  ["`from` returns nothing", { from: () => {} }],
  ["`from` throws", { from: () => Promise.reject(new Error("No rota")) }],
  ["`message` is empty", { message: () => " " }],
])("nobody is asked and nothing runs if %s", async (_, approval) => {
  const { thread, ran } = await gated(approval);
  expect([await thread.result(), ran()]).toEqual([
    expect.stringMatching(/could not be checked.*did not run/),
    [],
  ]);
});

const toRequester = { from: ({ requester }) => [requester] };
const question = defineQuestion({
  name: "ask_why",
  description: "",
  from: ({ question }) => [question.slice(0, 2)],
});

test.each([
  ["ask_human", { ask: toRequester, script: [{ tool: "ask_human", args: { question: "Why?" } }] }, ["cy"]],
  [
    "a question of its own",
    { tools: [question], script: [{ tool: "ask_why", args: { question: "bo, why?" } }] },
    ["bo"],
  ],
  ["a review", { ask: toRequester, review: true, script: ["Done"] }, ["cy"]],
  ['a "go on?"', { ask: toRequester, maxSteps: 1, refund: { approval: false } }, ["cy"]],
  [
    'a "go on?" whose function fails',
    { ask: { from: () => [] }, maxSteps: 1, refund: { approval: false } },
    [],
  ],
])("`from` may be a function for %s", async (_, options, from) => {
  expect((await (await agentScene(options, { requester: "cy" })).next()).from).toEqual(from);
});

test.each([
  [["orderId"], { cents: 1 }, /Only orderId can be edited/],
  [["orderId"], { extra: 1 }, /Only orderId can be edited/],
  [false, { orderId: "B-2" }, /cannot be edited/],
])("with `editable: %j`, the edit %j is refused", async (editable, changes, reason) => {
  const { next, as } = await gated({ editable });
  const request = await next();
  expect((await as("ana", request, edit(changes))).body.error.message).toMatch(reason);
  expect((await as("ana", request, edit(editable ? { orderId: "B-2" } : {}))).body.status).toBe("approved");
});

test("a policy can lock more fields, and unlock none", async () => {
  const { next } = await agentScene({
    refund: { approval: { editable: ["orderId"] } },
    policy: () => ({ decision: "ask", editable: ["cents"] }),
  });
  expect((await next()).editable).toEqual([]);
});

test("a misspelt field in `editable` stops the worker from starting", async () => {
  const { config } = shop({ refund: { approval: { editable: ["cnets"] } } });
  await expect(startFleet(config)).rejects.toThrow(/"refund" has no parameter "cnets"/);
});

test.each([
  [false, "null"],
  [{ timeout: 20, onTimeout: "approve" }, '{"by":[],"edited":false}'],
])("with the approval %j, a tool is told %s", async (approval, told) => {
  expect(await (await gated(approval)).thread.result()).toBe(told);
});

test.each([
  [{ from: ["group:finance"], quorum: 3 }, /quorum of 3 people from group:finance, but only 2 can answer/],
  [
    { from: ["group:finance"], quorum: 2, excludeRequester: true },
    /only 1 can answer, and 1 more had a part/,
  ],
  [{ from: ["group:finnace"] }, /only 0 can answer/],
])(
  "the rule %j is reported on the thread and by the doctor, until there are people enough",
  async (approval, said) => {
    const { fleet, thread, next } = await gated(approval, { requester: "ana" });
    await next();
    expect((await thread.get()).warnings).toEqual([expect.stringMatching(said)]);
    expect(await checkRules(fleet.store, [])).toMatchObject([
      { status: "failed", message: expect.stringMatching(said) },
    ]);
    expect(fleet.logs).toContainEqual(expect.objectContaining({ level: 40, threadId: thread.id }));

    await fleet.api("POST", "/v1/humans", { id: "di", name: "Di", groups: ["finance", "finnace"] });
    expect([(await thread.get()).warnings, await checkRules(fleet.store, [])]).toMatchObject([
      undefined,
      [{ status: "ok" }],
    ]);
  },
);

test("those whom a request escalates to count, and the doctor reads the config's rules before they are used", async () => {
  const approval = { from: ["group:finance"], quorum: 3 };
  const { fleet, thread, next } = await gated({ ...approval, escalate: [{ after: "1h", to: ["cfo"] }] });
  await next();
  expect((await thread.get()).warnings).toBeUndefined();
  const { agent } = shop({ script: [report], refund: { approval } });
  expect(await checkRules(fleet.store, [{ definition: agent }])).toMatchObject([
    { status: "warning", message: expect.stringContaining("The tool refund of support") },
  ]);
});
