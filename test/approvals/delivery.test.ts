import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { DeliveryError, webhookChannel } from "@holdpoint/channels";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

async function askAna(channels) {
  const ana = {
    id: "ana",
    name: "Ana",
    channels: channels.map(({ name }) => ({ channel: name, address: "ana" })),
  };
  const fleet = await startFleet(
    { ...shop({ refund: { approval: { from: ["ana"] } } }).config, humans: [ana] },
    { channels },
  );
  const thread = await fleet.client.start("support", "Refund");
  const { id } = await fleet.pending(thread.id);
  return { fleet, thread, id, request: async () => (await fleet.api("GET", `/v1/requests/${id}`)).body };
}
const refusing = (name) => ({
  name,
  send: () => Promise.reject(new DeliveryError("No such user", { permanent: true })),
});

test("a notice is retried, then falls to the person's next channel", async () => {
  const tries = [];
  const down = { name: "first", send: async ({ id }) => Promise.reject(new Error(`Down ${tries.push(id)}`)) };
  const { request } = await askAna([down, refusing("second"), { name: "third", send: async () => {} }]);
  await expect
    .poll(request)
    .toMatchObject({ delivery: "sent", deliveries: [{ humanId: "ana", channel: "third" }] });
  expect(tries).toEqual([tries[0], tries[0], tries[0]]);
});

test("a request that reached nobody shows as such, and can still be answered", async () => {
  const { fleet, thread, id, request } = await askAna([refusing("only")]);
  await expect
    .poll(request)
    .toMatchObject({ status: "pending", delivery: "failed", deliveries: [{ error: "No such user" }] });
  await fleet.answer(id, { decision: "approve" });
  expect(await thread.result()).toBe("refunded 4900");
});

test("a message is brought up to date even if the answer came while it was being sent", async () => {
  const [sending, notices] = [gate(), []];
  const { fleet, id } = await askAna([
    { name: "chat", send: (notice) => notices.push(notice) && sending.opened },
  ]);
  await expect.poll(() => notices).toHaveLength(1);
  await fleet.answer(id, { decision: "reject" });
  sending.open({ key: "message-1" });
  await expect
    .poll(() => notices[1])
    .toMatchObject({ reason: "settled", receipt: { key: "message-1" }, request: { status: "rejected" } });
});

test("a producer's callback is signed and retried, and only an allowed host can be named", async () => {
  const secret = `whsec_${Buffer.alloc(32, 7).toString("base64")}`;
  const got = [];
  const receiver = createServer(async (request, response) => {
    response
      .writeHead(got.push(new Webhook(secret).verify(await text(request), request.headers)) === 1 ? 500 : 200)
      .end();
  });
  await new Promise((resolve) => receiver.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void receiver.close());
  const host = `127.0.0.1:${receiver.address().port}`;
  const fleet = await startFleet(shop({ script: report }).config, {
    channels: [webhookChannel({ secret, allowedHosts: [host] })],
  });

  await expect(fleet.client.start("support", "Hi", { callback: `${fleet.url}/` })).rejects.toThrow(
    /HOLDPOINT_ALLOWED_HOSTS/,
  );
  const { id } = await fleet.client.start("support", "Hi", { callback: `http://${host}/done` });
  await expect
    .poll(() => got[1])
    .toMatchObject({ type: "thread.completed", data: { thread: { id, output: "Hi" } } });
  await expect.poll(() => fleet.store.redis.keys(`${fleet.prefix}:{p0}:letter*`)).toEqual([]);
});

test("a conversation starts a thread, answers its question, gets its result, and continues it", async () => {
  const heard = [];
  const chat = {
    name: "chat",
    send: async ({ address, request }) => void heard.push(`${address}: ${request.message}`),
    post: async ({ address, content }) => void heard.push(`${address}: ${content.thread.output}`),
    async receive({ body }, desk) {
      const message = { conversation: "c1", replyTo: { address: "room" }, ...JSON.parse(body) };
      let reaction = {};
      await desk.once(message.id, async () => (reaction = await desk.converse(message)));
      return Response.json(reaction);
    },
  };
  const { config } = shop({ script: [{ tool: "ask_human", args: { question: "Which?" } }, report, report] });
  const humans = [{ id: "ana", name: "Ana", channels: [{ channel: "chat", address: "U1" }] }];
  const fleet = await startFleet(
    { ...config, humans },
    { channels: [chat], server: { inboundAgent: () => "support" } },
  );
  const write = async (id, address, text) =>
    (await fleet.api("POST", "/channels/chat", { id, address, text }, { key: "" })).body;

  expect((await write("0", "U2", "Hi")).refusal).toBe("forbidden");
  for (const [index, words] of ["Refund", "A-1", "Thanks"].entries()) {
    await write(words, "U1", words);
    await expect.poll(() => heard).toHaveLength(index + 1);
    await write(words, "U1", words);
  }
  expect(heard).toEqual(["room: Which?", "room: A-1", "room: Thanks"]);
  expect(await fleet.all("/v1/threads")).toMatchObject([{ requester: "ana", status: "completed", steps: 3 }]);
});
