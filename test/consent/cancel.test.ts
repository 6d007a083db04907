import { ModelError } from "@holdpoint/models";
import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { refundCall, report, shop } from "../support/shop.ts";
import { scene } from "./scene.ts";

const above = (name, below, then) =>
  defineAgent({
    name,
    model: scriptedModel([{ tool: below.name, args: { input: "Do it" } }, then, "Continued"]),
    instructions: "",
    tools: [below],
  });

/** The grandchild and the child have both ended, and the boss waits for an answer. */
async function family(script) {
  const made = await scene(() => {
    const { agent, ran } = shop({ script });
    const boss = above("boss", above("middle", agent, report), {
      tool: "ask_human",
      args: { question: "Now?" },
    });
    return { ran, config: { agents: [boss] } };
  });
  await made.next();
  const [{ id }] = await made.fleet.all("/v1/threads?agent=support");
  return { ...made, grandchild: made.fleet.client.thread(id) };
}

function failsOnce() {
  let tries = 0;
  return [() => (tries++ === 0 ? Promise.reject(new ModelError("permanent", "Down")) : refundCall), report];
}
const ways = [
  ["failed and was resumed", failsOnce, (thread) => thread.resume()],
  [
    "completed and was sent a message",
    () => ["Done", refundCall, report],
    (thread) => thread.message("Refund"),
  ],
];

test.each(ways)("a cancel reaches a descendant that %s", async (_, script, revive) => {
  const { thread, grandchild, next, as, ran } = await family(script());
  await revive(grandchild);
  const request = await next();
  await thread.cancel();
  expect([(await as("ana", request)).status, (await grandchild.get()).status, ran()]).toEqual([
    409,
    "cancelled",
    [],
  ]);
});

test.each(ways)("below a cancelled thread, it is refused if a descendant %s", async (_, script, revive) => {
  const { thread, grandchild, next } = await family(script());
  await thread.cancel();
  await expect(revive(grandchild)).rejects.toThrow(`part of thread ${thread.id}, which is cancelled`);
  await thread.message("Go on");
  await revive(grandchild);
  expect(await next()).toMatchObject({ threadId: grandchild.id });
});

test("a cancel and a message below it cannot cross", async () => {
  const { fleet } = await family(["Done", refundCall, report]);
  const other = await fleet.addServer();
  const outcomes = await Promise.all(
    Array.from({ length: 20 }, async () => {
      const boss = await fleet.client.start("boss", "Go");
      await fleet.pending(boss.id);
      const [middle] = await fleet.all(`/v1/threads?parentId=${boss.id}`);
      const [{ id }] = await fleet.all(`/v1/threads?parentId=${middle.id}`);
      await Promise.allSettled([boss.cancel(), other.client.thread(id).message("Refund")]);
      return (await fleet.client.thread(id).get()).status;
    }),
  );
  expect(outcomes.filter((status) => status !== "cancelled" && status !== "completed")).toEqual([]);
});
