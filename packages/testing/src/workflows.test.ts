import { defineAgent, defineWait } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { z } from "zod";
import { report } from "../../../test/support/shop.ts";
import { flow, toolbox } from "../../../test/workflows/scene.ts";
import { runThread } from "./index.ts";

const schema = z.object({ ok: z.boolean() });
const waiting = flow(
  [],
  async (_, step) => (await step.waitFor("bank", { signal: "paid", schema, timeout: "3d" })) ?? "late",
);

test("a wait takes a signal that fits, and an ended thread refuses one", async () => {
  const thread = await runThread(waiting, "go");
  expect(thread).toMatchObject({ status: "waiting", signals: ["paid"] });
  await expect(thread.signal("paid", { ok: "yes" })).rejects.toThrow();
  expect((await thread.signal("paid", { ok: true })).output).toEqual({ ok: true });
  await expect(thread.signal("paid", { ok: true })).rejects.toThrow();
});

test("a wait times out once enough time has been let pass", async () => {
  const thread = await runThread(waiting, "go");
  expect((await thread.advance("2d")).status).toBe("waiting");
  expect((await thread.advance("1d")).output).toBe("late");
});

test("a child is signalled by its own id", async () => {
  const wait = defineWait({ name: "await_bank", description: "Wait", signal: "paid", schema });
  const clerk = defineAgent({ name: "clerk", model: "unreachable", instructions: "", tools: [wait] });
  const parent = flow([clerk], (_, step) => step.agent("clerk", clerk, "go"));
  const thread = await runThread(parent, "go", { models: { clerk: [{ tool: "await_bank" }, report] } });
  expect((await thread.signal("paid", { ok: false })).status).toBe("waiting");
  expect((await thread.signal("paid", { ok: true }, thread.children[0])).output).toBe('{"ok":true}');
});

test("the test decides a race between a sign-off and a sleep", async () => {
  const race = flow([], (_, step) =>
    Promise.race([
      step.sleep("late", "1d").then(() => "late"),
      step.approve("sign", "Sign?").then(() => "signed"),
    ]),
  );
  expect((await runThread(race, "go", { answers: ["approve"] })).output).toBe("signed");
  const thread = await runThread(race, "go");
  expect((await thread.advance("23h")).status).toBe("waiting");
  expect((await thread.advance("1h")).output).toBe("late");
  await expect(thread.answer("approve")).rejects.toThrow("No request is pending");
});

test("sleeps in parallel branches end in the order of their times", async () => {
  const sleepers = flow([], async (_, step) => {
    const woke = [];
    const sleep = (name, time) => step.sleep(name, time).then(() => woke.push(name));
    await Promise.all([
      sleep("third", "3h"),
      sleep("first", "2h").then(() => sleep("fourth", "2h")),
      sleep("second", "150m"),
    ]);
    return woke;
  });
  expect((await runThread(sleepers, "go")).output).toEqual(["first", "second", "third", "fourth"]);
});

test("a short sleep wins against a longer one that is written first", async () => {
  const race = flow([], (_, step) =>
    Promise.race(["400ms", "100ms"].map((time) => step.sleep(time, time).then(() => time))),
  );
  expect((await runThread(race, "go")).output).toBe("100ms");
});

test("one advance runs every reminder that falls within it", async () => {
  const { ran, tool } = toolbox();
  const remind = tool("remind");
  const nagging = flow([remind], async (_, step) => {
    const paid = step.waitFor("bank", { signal: "paid" });
    for (let day = 1; !(await Promise.race([paid, step.sleep(`day ${day}`, "1d")])); day++)
      await step.tool(`remind ${day}`, remind, {});
    return "paid";
  });
  const thread = await (await runThread(nagging, "go")).advance("3d");
  expect(ran).toHaveLength(3);
  expect((await thread.signal("paid", true)).output).toBe("paid");
});

test("a cancel runs the undo steps last first, and one that throws is put to a person", async () => {
  const { ran, tool } = toolbox();
  const unbook = tool("unbook", { execute: ({ what }) => (what === "b" ? JSON.parse("{") : what) });
  const trip = flow([unbook], async (_, step) => {
    for (const what of ["a", "b"]) step.undo(what, unbook, { what });
    await step.waitFor("bank", { signal: "paid" });
  });
  const thread = await (await runThread(trip, "go")).cancel();
  expect(thread).toMatchObject({ rollback: "running", requests: [{ kind: "doubt" }] });
  expect((await thread.answer({ decision: "done" })).status).toBe("cancelled");
  expect(ran).toEqual(["unbook b", "unbook a"]);
});

test("retryOn skips its backoff, and resume tries again once the attempts are used up", async () => {
  const { ran, tool } = toolbox();
  const execute = async () => (ran.length <= 12 ? Promise.reject(new Error("Away")) : "paid");
  const pay = tool("pay", { repeatable: true, retryOn: true, attempts: 10, execute });
  const thread = await runThread(
    flow([pay], (_, step) => step.tool("pay", pay, {})),
    "go",
  );
  expect([thread.status, ran.length]).toEqual(["failed", 10]);
  expect((await thread.resume()).output).toBe("paid");
});
