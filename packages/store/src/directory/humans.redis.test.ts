import { expect, inject, onTestFinished, test } from "vitest";
import { randomId } from "../format/ids.ts";
import { Store } from "../store.ts";

async function open() {
  const store = await Store.open({ url: inject("redisUrl"), prefix: `test-${randomId(8)}` });
  onTestFinished(() => store.close());
  const put = (id, fields = {}) => store.humans.put(id, { id, name: id, ...fields });
  const idsIn = async (group) => (await store.humans.named([`group:${group}`])).map(({ id }) => id);
  return { store, put, idsIn, key: store.keys.shared("humans") };
}

test("groups and addresses follow each change, and match whole names only", async () => {
  const { store, put, idsIn } = await open();
  const phone = { channel: "sms", address: "+1 555" };
  await put("ana", { groups: ["fin", "ops"], channels: [phone] });
  await put("bo", { groups: ["finance"], channels: [{ ...phone, address: "+1 5550" }] });
  expect([await idsIn("fin"), await store.humans.at(phone)]).toMatchObject([["ana"], [{ id: "ana" }]]);
  await put("ana", { groups: ["ops", "finance"] });
  await store.humans.remove("bo");
  expect([await idsIn("fin"), await idsIn("finance"), await store.humans.reachable()]).toEqual([
    [],
    ["ana"],
    [],
  ]);
});

test("rows that the first release stored or removed, without an index, are found as they are", async () => {
  const { store, put, idsIn, key } = await open();
  await put("gone", { groups: ["finance"] });
  await store.redis.hdel(key, "gone");
  await store.redis.hset(
    key,
    "ana",
    JSON.stringify({ id: "ana", name: "Ana", groups: ["finance"] }),
    "bad",
    "{",
  );
  expect(await idsIn("finance")).toEqual(["ana"]);
});

test("a group, and whether a rule can be met, are read without the rest of the directory", async () => {
  const { store, put, idsIn, key } = await open();
  await Promise.all([put("ana", { groups: ["finance"] }), put("bo", { groups: ["finance"] }), put("other")]);
  await store.apiKeys.create({ role: "approver", humanId: "cy" });
  // Reading this row would throw.
  await store.redis.hset(key, "other", "{");
  expect(await idsIn("finance")).toEqual(["ana", "bo"]);
  const approvers = async (rule) => (await store.approvers(rule)).map(({ id }) => id);
  expect(await approvers({ from: ["group:finance"] })).toEqual(["ana"]);
  expect(await approvers({ from: ["group:finance", "cy"], quorum: 2, barred: ["ana"] })).toEqual([
    "ana",
    "bo",
    "cy",
  ]);
});
