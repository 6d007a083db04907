import { join } from "node:path";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { deployment, holdpoint, readJsonLines, repo, scratchDir } from "../support/processes.ts";

const configFile = join(repo, "test/faults/order.config.ts");
const paid = ["reserve", "pay"];
const released = ["reserve", "release"];
const recalled = ["reserve", "pay", "recall", "release"];

/** What happens to each order, and what the warehouse and the bank must have done in the end. */
const fates = {
  "paid-before": { done: paid },
  "paid-after": { done: paid },
  "same-customer": { done: paid, input: { customer: "paid-after" } },
  "early-webhook": { done: paid },
  outage: { done: paid, metadata: { outageIn: "reserve" } },
  "killed-before-paying": { done: paid, metadata: { dieBefore: "pay" } },
  "killed-after-paying": { done: paid, metadata: { dieAfter: "pay" } },
  rejected: { done: released },
  late: { done: released, input: { signOffSeconds: 1 } },
  "cancelled-waiting": { done: released },
  "cancelled-paid": { done: recalled },
  "killed-undoing": { done: recalled, metadata: { dieAfter: "recall" } },
  "bank-error": { done: ["reserve", "recall", "release"], metadata: { errorIn: "pay" } },
};

test("orders go through a rolling deploy and killed workers, with nothing unapproved, repeated or left undone", async () => {
  const dir = scratchDir();
  const fleet = await startFleet(undefined, { workers: 0 });
  const processes = deployment({
    HOLDPOINT_PREFIX: fleet.prefix,
    HOLDPOINT_LEASE_MS: "1000",
    EXAMPLE_DATA_DIR: dir,
  });
  const spawn = (VERSION) => processes.worker(configFile, { VERSION });
  const actions = (file, id) =>
    readJsonLines(join(dir, file)).flatMap(({ orderId, action }) => (orderId === id ? action : []));
  const thread = (id) => fleet.client.thread(id);
  const settle = (id, ok) => thread(id).signal("settled", { ok }, { idempotencyKey: "the bank's event" });
  const awaitsBank = (id) => expect.poll(async () => (await thread(id).get()).signals).toEqual(["settled"]);
  async function answer(id, decision = "approve") {
    const request = await fleet.pending(id);
    expect(actions("attempts.jsonl", id)).not.toContain("pay");
    expect((await fleet.answer(request.id, { decision })).status).toBe(200);
  }

  const old = await spawn("1");
  for (const [id, { input, metadata }] of Object.entries(fates))
    await fleet.client.start(
      "order",
      { orderId: id, customer: id, item: "tea", cents: 4900, ...input },
      { id, metadata },
    );
  for (const id of ["paid-before", "cancelled-paid"]) await answer(id).then(() => awaitsBank(id));
  await settle("early-webhook", true);
  await expect.poll(async () => (await thread("same-customer").get()).waitingFor).toEqual(["place"]);
  expect(actions("attempts.jsonl", "same-customer")).toEqual([]);

  const check = holdpoint(["replay", "--config", configFile], { env: { ...processes.env, VERSION: "2" } });
  const fresh = await spawn("2");
  // The new step comes before the wait for the bank, which the two orders that are there keep.
  expect(await check.exited).toBe(0);

  // Both versions run side by side, until the old one is killed in the middle of its work.
  await answer("rejected", "reject");
  for (const id of ["early-webhook", "outage", "bank-error", "killed-undoing"]) await answer(id);
  await old.kill("SIGKILL");
  await answer("paid-after");
  for (const id of ["cancelled-waiting", "cancelled-paid"]) await thread(id).cancel();
  await awaitsBank("killed-undoing");

  await answer("killed-before-paying");
  await fresh.exited;
  await answer("killed-after-paying");
  await settle("killed-undoing", false);
  // The other two faults kill a worker each, which may be before it has said that it is ready.
  for (let kills = 0; kills < 2; kills++)
    await holdpoint(["worker", "--config", configFile], { env: { ...processes.env, VERSION: "2" } }).exited;
  await spawn("2");

  for (const id of ["paid-before", "paid-after", "outage", "killed-before-paying", "killed-after-paying"]) {
    await settle(id, true);
    // The bank sends its webhook twice.
    await settle(id, true);
  }
  await answer("same-customer");
  await settle("same-customer", true);

  for (const [id, { done }] of Object.entries(fates)) {
    const { output } = await fleet.until(id, id.startsWith("cancelled") ? "cancelled" : "completed");
    expect([id, actions("orders.jsonl", id)]).toEqual([id, done]);
    if (output) expect(output.status).toBe(done === paid ? "paid" : "undone");
    const attempts = actions("attempts.jsonl", id);
    // The bank would ignore a repeated key, so the payments that reached it are counted too.
    expect(attempts.filter((action) => action === "pay returned").length, id).toBeLessThanOrEqual(1);
    if (done === released) expect(attempts, id).not.toContain("pay");
  }
  expect(actions("attempts.jsonl", "paid-after").join()).toMatch(/screen returned,pay/);
  expect(await fleet.all("/v1/requests?status=pending")).toEqual([]);
});
