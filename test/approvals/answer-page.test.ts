import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { webhookChannel } from "@holdpoint/channels";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const orderId = '<script>alert(1)</script>\u202e"';

async function linked() {
  const { config, ran } = shop({ script: [{ tool: "refund", args: { orderId, cents: 5 } }, report] });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Refund");
  await expect.poll(() => fleet.notices).toHaveLength(1);
  const { link, request } = fleet.notices[0];
  const submit = (fields) => fetch(link, { method: "POST", body: new URLSearchParams(fields) });
  return { fleet, thread, ran, link, request, submit };
}

test("the page shows what will run as text, and opening it changes nothing", async () => {
  const { thread, link } = await linked();
  await fetch(link, { method: "HEAD" });
  const response = await fetch(`${link}?decision=approve`);
  const page = await response.text();
  expect(page).toContain("&lt;script&gt;alert(1)&lt;/script&gt;\\u202e");
  expect(page).not.toMatch(/<script|\u202e/);
  expect(response.headers.get("content-security-policy")).toContain("default-src 'none'");
  expect(await thread.requests()).toHaveLength(1);
});

test("its form approves once, and then shows the outcome", async () => {
  const { thread, ran, submit } = await linked();
  expect(await (await submit({ decision: "approve", revision: "0" })).text()).toContain("Approved.");
  expect((await submit({ decision: "reject" })).status).toBe(409);
  expect([await thread.result(), ran.length]).toEqual(["refunded 5", 1]);
});

test("a broken edit is refused, and what was typed is kept", async () => {
  const { submit } = await linked();
  const response = await submit({ decision: "approve", args: "{cents: 1", comment: "My long comment" });
  expect([response.status, await response.text()]).toEqual([
    400,
    expect.stringMatching(/not JSON.*\{cents: 1.*My long comment/s),
  ]);
});

test("a link that is altered or expired opens nothing", async () => {
  const { fleet, link, request } = await linked();
  const expired = fleet.links.url(fleet.url, { requestId: request.id }, Date.now() - 61 * 86_400_000);
  const other = fleet.links.url(fleet.url, { requestId: request.id, humanId: "ana" });
  const spliced = other.replace(/\.\w+$/, link.match(/\.\w+$/)[0]);
  for (const url of [expired, spliced, link.slice(0, -1)]) {
    const reply = await fetch(url, { method: "POST", body: new URLSearchParams({ decision: "approve" }) });
    expect(reply.status).toBe(403);
  }
});

test("a webhook's receiver checks the signature, and may answer before it has replied", async () => {
  const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;
  const ids = [];
  const receiver = createServer(async (request, response) => {
    const { data } = new Webhook(secret).verify(await text(request), request.headers);
    if (ids.push(request.headers["webhook-id"]) === 1) return response.writeHead(503).end();
    const headers = { "content-type": "application/json" };
    await fetch(data.answerUrl, { method: "POST", headers, body: '{"decision":"approve"}' });
    response.end();
  });
  await new Promise((resolve) => receiver.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void receiver.close());

  const channel = webhookChannel({ url: `http://127.0.0.1:${receiver.address().port}`, secret });
  const fleet = await startFleet(shop().config, { channels: [channel] });
  expect(await (await fleet.client.start("support", "Refund")).result()).toBe("refunded 4900");
  expect(ids).toEqual([ids[0], ids[0]]);
});
