import { openaiEmbedder } from "@holdpoint/models";
import { expect, onTestFinished, test } from "vitest";
import { startEmbeddingsServer } from "../support/embeddings-server.ts";
import { startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

async function remembering(memory, script, intercept) {
  const provider = await startEmbeddingsServer(intercept);
  onTestFinished(() => provider.close());
  const embedder = openaiEmbedder({ model: "text-embedding-3-small", baseURL: provider.url, apiKey: "k" });
  const { config, model } = shop({ script, memory: { embedder, ...memory } });
  const fleet = await startFleet(config, { workers: 2 });
  const stored = (id, count) =>
    expect
      .poll(async () => (await fleet.events(id)).filter(({ type }) => type === "memories_stored"))
      .toHaveLength(count);
  return { fleet, model, stored };
}

test("what one user's thread remembers, only that user's threads recall, until it is forgotten", async () => {
  const { fleet } = await remembering({ scope: "user" }, [
    ({ messages }) => JSON.parse(messages[0].text),
    report,
  ]);
  const use = async (requester, tool, args) =>
    (await fleet.client.start("support", { tool, args }, { requester })).result();
  const { id } = JSON.parse(await use("ana", "remember", { text: "Prefers refunds by voucher" }));
  const recall = (requester) => use(requester, "recall", { query: "refunds" });

  expect(await recall("ana")).toContain("by voucher");
  expect([await recall("bo"), await recall(undefined)]).toEqual(["[]", "Error: This thread has no memory."]);
  expect([await use("bo", "forget", { id }), await use("ana", "forget", { id })]).toEqual([
    '{"forgotten":false}',
    '{"forgotten":true}',
  ]);
  expect(await recall("ana")).toBe("[]");
});

test("a later thread is shown an earlier rejection and an earlier rating", async () => {
  const { fleet, model, stored } = await remembering({ scope: "agent", recall: true, learn: ["feedback"] }, [
    refundCall,
    "Refused",
  ]);
  const first = await fleet.client.start("support", "Refund the teapot");
  await fleet.answer((await fleet.pending(first.id)).id, {
    decision: "reject",
    comment: "Teapots get vouchers",
  });
  await stored(first.id, 1);
  await first.feedback("bad", "Too curt");
  await stored(first.id, 2);

  const second = await fleet.client.start("support", "Refund another teapot");
  await second.wait();
  const shown = model.requests.at(-1).messages.at(-1).text;
  expect([shown.includes("Teapots get vouchers"), shown.includes("as bad. Too curt")]).toEqual([true, true]);
  expect((await fleet.events(second.id))[1]).toMatchObject({ type: "memories_recalled", memories: [{}, {}] });
});

test("an outcome is stored although the embedder is down at first", async () => {
  const outages = [{ status: 500, body: { error: { message: "Down" } } }];
  const script = [{ tool: "look_up", args: { orderId: "A-9" } }, report];
  const { fleet, stored, model } = await remembering(
    { scope: "agent", recall: 1, learn: ["outcomes"] },
    script,
    () => outages.shift(),
  );
  await stored((await fleet.client.start("support", "Find A-9")).id, 1);
  await (await fleet.client.start("support", "Find A-9")).result();
  expect([outages, model.requests.at(-1).messages[1].text]).toEqual([
    [],
    expect.stringContaining("returned order A-9"),
  ]);
});
