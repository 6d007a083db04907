import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportMemories, RedisMemory } from "@holdpoint/memory";
import { postLetter, taskQueue } from "@holdpoint/store";
import { expect, test } from "vitest";
import { exportFile } from "../../apps/cli/src/data/export-file.ts";
import { importFile } from "../../apps/cli/src/data/import-file.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";

async function exported({ store }) {
  const file = join(scratchDir(), "export.jsonl");
  return { file, ...(await exportFile(store, file)), text: readFileSync(file, "utf8") };
}
const empty = (config) => startFleet(config, { workers: 0, store: { partitions: 3 } });
const bodyOf = ({ text }) => text.split("\n").slice(1);

test("everything moves to another prefix and partition count, and goes on from there", async () => {
  const { agent, ran } = shop();
  const boss = shop({
    name: "boss",
    tools: [agent],
    script: [{ tool: "support", args: { input: "Refund" } }, report],
  });
  const config = {
    agents: [boss.agent, shop({ name: "echo", script: report }).agent],
    humans: [{ id: "ana", name: "Ana" }],
    schedules: [{ name: "yearly", agent: "echo", input: "Go", cron: "@yearly" }],
  };
  const old = await startFleet(config);
  const key = await old.key("producer");
  await old.store.sharedSecret();
  await old.client.start("boss", "Go", { id: "waiting" });
  const request = await old.pending("waiting");
  await expect.poll(() => old.notices).not.toEqual([]);
  await (await old.client.start("echo", "Grüße 🙂", { id: "done" })).result();
  await old.api("POST", "/v1/threads/done/fork", {});
  await old.workers[0].stop();
  const message = (fleet) =>
    fleet.api(
      "POST",
      "/v1/threads/done/messages",
      { input: "More" },
      { key, headers: { "idempotency-key": "m" } },
    );
  await message(old);
  expect((await old.api("POST", "/v1/requests", { kind: "question", message: "Alone?" })).status).toBe(201);
  await postLetter(old.store.records, { channel: "test", address: "a" }, { type: "text", text: "Hi" });
  await old.store.queues.queue(taskQueue).add("task", { agent: "echo", input: "Queued", id: "task" });
  const embedder = { name: "flat", embed: async (texts) => texts.map(() => new Float32Array([1, 0])) };
  await new RedisMemory(old.store, embedder).remember("user:ana", [{ id: "m", text: "Tea", createdAt: 1 }]);

  const first = await exported(old);
  expect(statSync(first.file).mode & 0o777).toBe(0o600);
  const fresh = await empty(config);
  const { counts, warnings } = await importFile(fresh.store, first.file);
  expect(Object.keys(counts).join(" ")).toBe(
    "secret agent prompt key schedule task human thread request letter memory",
  );
  expect(warnings).toEqual([]);
  const butTasks = (lines) => lines.filter((line) => !line.startsWith('{"type":"task"'));
  expect(butTasks(bodyOf(await exported(fresh)))).toEqual(butTasks(bodyOf(first)));
  for (const list of ["/v1/threads", "/v1/requests", "/v1/audit", "/v1/schedules"])
    expect(await fresh.all(list)).toEqual(await old.all(list));
  expect((await exportMemories(fresh.store).next()).value).toMatchObject({ text: "Tea" });
  expect((await message(fresh)).status).toBeLessThan(300);
  expect(await fresh.events("done")).toEqual(await old.events("done"));

  await fresh.addWorker();
  await fresh.answer(request.id, { decision: "approve" });
  expect(await fresh.until("waiting", "completed")).toMatchObject({ output: "refunded 4900" });
  await fresh.until("task", "completed");
  expect((await importFile(fresh.store, first.file)).counts).toMatchObject({
    thread: { added: 0, kept: 3 },
    task: { added: 0 },
  });
  await fresh.until("waiting", "completed");
  expect(ran).toHaveLength(1);
});

test("a thread exported in the middle of a call comes back as a doubt", async () => {
  const { config, ran } = shop({ refund: { approval: false, execute: () => gate().opened } });
  const old = await startFleet(config);
  const { id } = await old.client.start("support", "Refund");
  await expect.poll(() => ran).toHaveLength(1);
  const fresh = await empty(config);
  expect((await importFile(fresh.store, (await exported(old)).file)).warnings).toEqual([
    expect.stringMatching(/Workers were running/),
  ]);
  await fresh.addWorker();
  expect(await fresh.pending(id)).toMatchObject({ kind: "doubt" });
  expect(ran).toHaveLength(1);
});

test("a damaged file imports nothing, and one that was saved another way imports whole", async () => {
  const { config } = shop({ script: report });
  const old = await startFleet(config);
  const input = "Grüße 🙂".repeat(10_000);
  const { id } = await old.client.start("support", input);
  await old.until(id, "completed");
  const { file, text } = await exported(old);
  await expect(exportFile(old.store, file)).rejects.toThrow(/exists already/);
  const load = (fleet, content) => {
    writeFileSync(file, content);
    return importFile(fleet.store, file);
  };

  const fresh = await empty(config);
  for (const [content, message] of [
    [text.slice(0, text.indexOf('{"type":"trailer"')), /cut off/],
    [text.slice(0, -200), /Line 4 .*not a JSON object/],
    [text.replace('"thread_started"', '"thread_begun"'), /Line 4 /],
    [text.replace(/.*"type":"prompt".*\n/, ""), /counts 3 lines, and there are 2/],
    [text.replace(/"format":\d+/, '"format":99'), /upgrade Holdpoint/],
    ['{"a":1}', /not the header/],
    ["", /cut off/],
  ] as const) {
    await expect(load(fresh, content)).rejects.toThrow(message);
  }
  expect(await fresh.store.agents.ids()).toEqual([]);

  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const content of [windows, Buffer.from(windows, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
    const target = await empty(config);
    await load(target, content);
    expect((await target.store.threads.events(id))[0]).toMatchObject({ input });
  }
});

test("the link of a human who was removed stays dead after a move", async () => {
  const { config } = shop();
  const old = await startFleet(config, { workers: 0 });
  const { body } = await old.api("POST", "/v1/requests", {
    kind: "approval",
    message: "Pay?",
    from: ["ana", "bo"],
  });
  await old.api("POST", "/v1/humans", { id: "ana", name: "Ana" });
  await old.api("DELETE", "/v1/humans/ana");
  const fresh = await empty(config);
  await importFile(fresh.store, (await exported(old)).file);

  const approveAs = (humanId) =>
    fresh.api("POST", old.links.url("", { requestId: body.id, humanId }), { decision: "approve" });
  expect((await approveAs("ana")).status).toBe(403);
  expect((await approveAs("bo")).body).toMatchObject({ status: "approved" });
});
