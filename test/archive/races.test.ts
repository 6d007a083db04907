import { expect, test, vi } from "vitest";
import { moveFamilies } from "../../packages/store/src/archive/move.ts";
import { gate } from "../support/fleet.ts";
import { echo, filledTables, needsPostgres, startArchiving } from "./scene.ts";

needsPostgres();

/** Holds the next transaction of the test's own store at one of its steps, until `go` is called. */
function holdAt(fleet, step) {
  const { archive } = fleet.store.records;
  const [reached, released] = [gate(), gate()];
  const pause = async (name) => {
    if (name !== step) return;
    reached.open();
    await released.opened;
  };
  const transaction = archive.transaction.bind(archive);
  vi.spyOn(archive, "transaction").mockImplementationOnce(async (families, ifLocked, work) => {
    const result = await transaction(families, ifLocked, async (inner) => {
      await pause("after the lock");
      const save = (copies) => pause("after the read").then(() => inner.save(copies));
      const done = await work({ ...inner, save });
      await pause("before the commit");
      return done;
    });
    await pause("after the commit");
    return result;
  });
  return { reached: reached.opened, go: released.open };
}

const steps = ["after the lock", "after the read", "before the commit", "after the commit"];
const inputsOf = async (fleet, id) => (await fleet.events(id)).flatMap(({ input }) => input ?? []);

test.each(steps)("a message that comes %s of a move is kept", async (step) => {
  const fleet = await startArchiving(echo().config);
  const thread = await fleet.finished("One");
  const { reached, go } = holdAt(fleet, step);
  const moving = moveFamilies(fleet.store, [`thread:${thread.id}`], "wait");
  await reached;
  await thread.message("Two");
  expect(await thread.result()).toBe("Two");
  expect(await fleet.all("/v1/threads")).toMatchObject([{ output: "Two" }]);
  go();
  await moving;
  expect(await inputsOf(fleet, thread.id)).toEqual(["One", "Two"]);
  await fleet.moveAll();
  expect([await fleet.inRedis(), await inputsOf(fleet, thread.id)]).toEqual([[], ["One", "Two"]]);
});

test.each(steps)(
  "a thread that is deleted %s of a move stays deleted, and its id can be used again",
  async (step) => {
    const fleet = await startArchiving(echo().config);
    const thread = await fleet.finished("One", { id: "same" });
    const { reached, go } = holdAt(fleet, step);
    const moving = moveFamilies(fleet.store, ["thread:same"], "wait");
    await reached;
    const deleting = thread.delete();
    const isHeldUp = async () =>
      (await fleet.sql("select from pg_locks where locktype = 'advisory' and not granted")).length > 0;
    await (step === "after the commit" ? deleting : expect.poll(isHeldUp).toBe(true));
    if (step !== "after the commit") go();
    await deleting;
    expect([await fleet.inRedis(), await filledTables(fleet)]).toEqual([[], []]);
    await fleet.finished("Two", { id: "same" });
    go();
    await moving;
    expect(await inputsOf(fleet, "same")).toEqual(["Two"]);
  },
);

test("a start that has looked into the archive just before its twin arrives there starts nothing", async () => {
  const { config, model } = echo();
  const fleet = await startArchiving(config);
  const slow = await fleet.addServer();
  const [reached, released] = [gate(), gate()];
  const { archive } = slow.store.records;
  const { record } = archive;
  vi.spyOn(archive, "record").mockImplementationOnce(async (key) => {
    const found = await record(key);
    reached.open();
    return released.opened.then(() => found);
  });
  const late = slow.api("POST", "/v1/threads", { agent: "support", input: "Once", id: "twin" });
  await reached.opened;
  await fleet.finished("Once", { id: "twin" });
  await fleet.moveAll();
  released.open();
  expect(await late).toMatchObject({ status: 200, body: { status: "completed" } });
  expect(model.requests).toHaveLength(1);
});

test("a restore that has lost its lock does not bring back an older or a deleted thread", async () => {
  const fleet = await startArchiving(echo().config);
  for (const meanwhile of ["continued", "deleted"]) {
    const thread = await fleet.finished("One");
    await fleet.moveAll();
    const [reached, released] = [gate(), gate()];
    const { archive } = fleet.store.records;
    // It reads without a lock, as if Postgres had ended the transaction of a frozen process.
    const family = (key) => archive.family(key).finally(() => reached.open() ?? released.opened);
    vi.spyOn(archive, "transaction").mockImplementationOnce((_families, _ifLocked, work) => work({ family }));
    const late = fleet.store.threads.apply(thread.id, {
      type: "message_received",
      at: Date.now(),
      input: "Late",
    });
    await reached.opened;
    await (meanwhile === "deleted" ? thread.delete() : thread.message("Two").then(() => thread.result()));
    await fleet.moveAll();
    released.open();
    if (meanwhile === "deleted") await expect(late).rejects.toMatchObject({ code: "not_found" });
    else expect(await late.then(() => inputsOf(fleet, thread.id))).toEqual(["One", "Two", "Late"]);
  }
});

test("under constant moves by several workers, every message, start and list is right", async () => {
  const fleet = await startArchiving(echo().config, { afterMs: 1, workers: 2 });
  const servers = [fleet, await fleet.addServer()];
  const ids = Array.from({ length: 8 }, (_, n) => `t${n}`);
  const texts = Array.from({ length: 12 }, (_, n) => `Message ${n}`);
  for (const id of ids) await fleet.finished("Start", { id });
  await Promise.all(
    ids.map(async (id, n) => {
      for (const [round, text] of texts.entries()) {
        await Promise.all(
          servers.map(({ client }) => client.thread(id).message(text, { idempotencyKey: text })),
        );
        await servers[round % 2].client.start("support", "Start", { id });
        expect((await fleet.all("/v1/threads?order=oldest")).map((thread) => thread.id)).toEqual(ids);
        if ((round + n) % 2 === 0)
          await expect.poll(() => fleet.store.redis.exists(fleet.store.keys.record(`thread:${id}`))).toBe(0);
      }
    }),
  );
  await expect.poll(fleet.inRedis).toEqual([]);
  for (const id of ids) expect(await inputsOf(fleet, id)).toEqual(["Start", ...texts]);
  expect(fleet.logs.filter(({ level }) => level >= 50)).toEqual([]);
});
