import { DeliveryError } from "@holdpoint/channels";
import { expect, test } from "vitest";
import { startScene } from "../channels/scene.ts";
import { slack } from "../channels/slack-service.ts";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

/** Two workers, and people whose first choice is `chat` and whose second keeps its notices in `spare`. */
async function scene(chat) {
  const spare = [];
  const humans = ["ana", "bo"].map((id) => ({
    id,
    name: id,
    channels: ["chat", "spare"].map((channel) => ({ channel, address: id })),
  }));
  const channels = [
    { name: "chat", ...chat },
    { name: "spare", send: async (notice) => void spare.push(notice) },
  ];
  const fleet = await startFleet({ ...shop().config, humans }, { channels, workers: 2 });
  const ask = (id, count = 1) =>
    Promise.all(
      Array.from({ length: count }, () =>
        fleet.api("POST", "/v1/requests", { kind: "approval", message: "May I?", from: [id] }),
      ),
    );
  return { fleet, spare, ask };
}

const slowDown = (retryAfterMs) => new DeliveryError("Slow down", { rateLimited: true, retryAfterMs });

test("sends to one address are spaced across the fleet, and hold up no other address", async () => {
  const sent = [];
  const { ask } = await scene({
    sendEveryMs: 200,
    send: async ({ address }) => void sent.push({ address, at: Date.now() }),
  });
  const since = Date.now();
  await ask("ana", 20);
  await ask("bo");
  await expect.poll(() => sent).toHaveLength(21);
  expect(sent.at(-1)).toMatchObject({ address: "ana" });
  // Four go at once, and each of the other sixteen waits its turn.
  expect(sent.at(-1).at - since).toBeGreaterThanOrEqual(16 * 200);
});

test("a rate limit is waited out, and no notice moves on to the next channel", async () => {
  const sent = [];
  let [freeAt, refusals] = [0, 0];
  async function send(notice) {
    if (Date.now() < freeAt && ++refusals) throw slowDown(100);
    freeAt = Date.now() + 150;
    sent.push(notice.request.id);
  }
  const { ask, spare, fleet } = await scene({ send });
  await ask("ana", 20);
  await expect.poll(() => new Set(sent).size, { timeout: 30_000 }).toBe(20);
  expect([sent.length, spare]).toEqual([20, []]);
  expect(refusals).toBeGreaterThan(0);
  expect(JSON.stringify(fleet.logs)).not.toContain("was not sent");
});

test("an address that takes nothing for a quarter of an hour counts as failing", async () => {
  const { ask, spare, fleet } = await scene({ send: () => Promise.reject(slowDown(50)) });
  const { redis } = fleet.store;
  await ask("ana");
  const states = () => redis.keys(`${fleet.prefix}:{pace-*}:state`);
  await expect.poll(states).toHaveLength(1);
  await redis.hincrby((await states())[0], "limitedSince", -16 * 60_000);
  await expect.poll(() => spare).toHaveLength(1);
});

test("Slack's 429s are no failures, however many come in a row", async () => {
  const { service, spare, refund } = await startScene(slack);
  service.failures.push(...Array(4).fill({ status: 429, headers: { "retry-after": "1" } }));
  expect((await refund()).message.text).toContain("refund");
  expect(spare).toEqual([]);
});
