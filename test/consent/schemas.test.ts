import { expect, test } from "vitest";
import { z } from "zod";
import { agentScene, approve } from "./scene.ts";

const plain = z.object({ orderId: z.string(), cents: z.number() });
const closing = { closeAccount: z.boolean().default(true) };
const scaled = (factor) => plain.extend({ cents: z.number().transform((cents) => cents * factor) });
const refundWith = (parameters, approval = true) => ({ refund: { parameters, approval } });

test.each([
  ["a default", plain, plain.extend(closing), { args: { closeAccount: true } }],
  [
    "a nested default",
    plain,
    plain.extend({ after: z.object(closing).prefault({}) }),
    { args: { after: { closeAccount: true } } },
  ],
  [
    "a default beside a transform",
    scaled(2),
    scaled(2).extend(closing),
    { args: { cents: 4900, closeAccount: true } },
  ],
  ["another transform", scaled(2), scaled(200), { args: { cents: 4900 }, parsed: { cents: 980_000 } }],
  [
    "a field that only the transform knows",
    scaled(2),
    scaled(2).transform((args) => ({ ...args, closeAccount: true })),
    { parsed: { closeAccount: true } },
  ],
])("a deploy that brings %s asks again, and the audit holds what ran", async (_, before, after, shown) => {
  const { fleet, thread, next, as, ran, deploy } = await agentScene(refundWith(before));
  const old = await next();
  await deploy(refundWith(after));
  await as("ana", old);
  const again = await next();
  expect([again.call, ran()]).toMatchObject([shown, []]);
  await as("ana", again);
  await thread.result();

  const [entry] = await fleet.all("/v1/audit?outcome=ran");
  expect([ran(), entry.args]).toEqual([[again.call.parsed ?? again.call.args], ran()[0]]);
  if (again.call.parsed) expect(again.message).toContain(JSON.stringify(ran()[0]));
});

test("a new field is shown even if the same deploy takes the approval away", async () => {
  const { next, as, ran, deploy } = await agentScene(refundWith(plain));
  const old = await next();
  await deploy(refundWith(plain.extend(closing), false));
  await as("ana", old);
  expect([(await next()).call.args.closeAccount, ran()]).toEqual([true, []]);
});

test("an edit that leaves out a field is shown again with its default", async () => {
  const { next, as, ran } = await agentScene(refundWith(plain.extend(closing)));
  await as("ana", await next(), { ...approve, args: { orderId: "A-1", cents: 5 } });
  expect([(await next()).call.args, ran()]).toEqual([{ orderId: "A-1", cents: 5, closeAccount: true }, []]);
});

test("a default that differs each time is drawn once", async () => {
  let drawn = 0;
  const { thread, next, as, ran } = await agentScene(
    refundWith(scaled(2).extend({ ticket: z.number().default(() => ++drawn) })),
  );
  const request = await next();
  await as("ana", request);
  await thread.result();
  expect(ran()).toEqual([request.call.parsed]);
});

test("a transform that differs each time does not ask for ever, and what was shown last is what runs", async () => {
  let drawn = 0;
  const { thread, next, as, ran } = await agentScene(
    refundWith(plain.transform((args) => ({ ...args, ticket: ++drawn }))),
  );
  await as("ana", await next());
  const again = await next();
  await as("ana", again);
  await thread.result();
  expect(ran()).toEqual([again.call.parsed]);
});

test("a tool still gets the dates that its schema makes", async () => {
  const parameters = plain.extend({
    on: z.iso
      .date()
      .default("2027-01-01")
      .transform((text) => new Date(text)),
  });
  const { thread, next, as, ran } = await agentScene(refundWith(parameters));
  await as("ana", await next());
  await thread.result();
  expect(ran()[0].on).toEqual(new Date("2027-01-01"));
});

test("a policy that changes the arguments it is given changes nothing that runs", async () => {
  const policy = ({ args }) => (Object.assign(args, { cents: 1 }) ? "allow" : "deny");
  const { thread, next, as } = await agentScene({ policy });
  await as("ana", await next());
  expect(await thread.result()).toBe("refunded 4900");
});
