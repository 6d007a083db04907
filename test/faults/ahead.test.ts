import { expect, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

/** The types of the events that this worker had stored when its model was asked for the second step. */
async function storedBeforeSecondStep(call) {
  const stored = [];
  const { config } = shop({ script: [call, () => stored.join(" ")], refund: { approval: false } });
  const fleet = await startFleet(config, { workers: 0 });
  fleet.store.records.observe(({ events }) => stored.push(...events.map(({ type }) => type)));
  await fleet.addWorker(config, { store: fleet.store });
  return (await fleet.client.start("support", "Hi")).result();
}

test("the next step waits for the commit of a result that cannot be fetched again, and for no other", async () => {
  expect(await storedBeforeSecondStep(refundCall)).toBe("step_decided call_started call_succeeded");
  expect(await storedBeforeSecondStep(lookUpCall)).toBe("step_decided call_started");
});

test("a result is stored while the model is still thinking about it", async () => {
  const thought = gate();
  const fleet = await startFleet(shop({ script: [lookUpCall, () => thought.opened] }).config);
  const thread = await fleet.client.start("support", "Hi");
  await expect.poll(async () => (await fleet.events(thread.id)).at(-1).type).toBe("call_succeeded");
  thought.open("Done");
  expect(await thread.result()).toBe("Done");
});

test("a step that was decided on a result which loses to another is decided again", async () => {
  async function execute(_, { threadId, idempotencyKey: callId }) {
    const late = { type: "call_succeeded", at: Date.now(), callId, attempt: 1, result: "theirs" };
    await fleet.store.threads.apply(threadId, late);
    return "ours";
  }
  const { config, model } = shop({ script: [lookUpCall, report], lookUp: { execute } });
  const fleet = await startFleet(config, { workers: 0, worker: { leaseMs: 600_000 } });
  // The worker hears of the other result only when its own commit is refused.
  fleet.store.pubsub.subscribe = () => () => {};
  await fleet.addWorker(config, { store: fleet.store });
  expect(await (await fleet.client.start("support", "Hi")).result()).toBe("theirs");
  expect(model.requests.slice(1).map(report)).toEqual(["ours", "theirs"]);
});
