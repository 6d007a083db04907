import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

/** Serves `handle(request, body)` on loopback until the test ends. It returns `{ status, headers, json }`. */
export async function standIn(handle) {
  const server = createServer(async (request, response) => {
    const { status = 200, headers, json = {} } = await handle(request, await text(request));
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(json));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A fleet with one channel, at which Ana has an address. Her second choice keeps its notices in `spare`. */
export async function startScene(adapter, shopOptions = {}, { humans = [], ...startOptions } = {}) {
  const service = await adapter.start(startOptions);
  const { name } = service.channel;
  const [spare, responses] = [[], []];
  const channels = [
    { channel: name, address: service.addresses.ana },
    { channel: "spare", address: "ana" },
  ];
  const { config, ran } = shop({ refund: { approval: { from: ["ana"] } }, ...shopOptions });
  const fleet = await startFleet(
    { ...config, humans: [{ id: "ana", name: "Ana", channels }, ...humans] },
    {
      channels: [service.channel, { name: "spare", send: async (notice) => void spare.push(notice) }],
      server: { inboundAgent: () => "support" },
    },
  );
  const request = async (id) => (await fleet.api("GET", `/v1/requests/${id}`)).body;

  async function post(inbound) {
    const { path, headers, body } = await inbound;
    const response = await fetch(fleet.url + path, { method: "POST", headers, body });
    responses.push(await response.text());
    return { status: response.status, text: responses.at(-1) };
  }

  /** Waits for a message with these words, and returns it. */
  async function arrival(words) {
    await expect.poll(() => service.sent.map(({ text }) => text).join("\n")).toContain(words);
    return service.sent.findLast(({ text }) => text.includes(words));
  }

  /** Waits until a request has been sent and its receipt is stored. */
  async function delivered(id, before) {
    await expect.poll(() => request(id)).toMatchObject({ delivery: "sent" });
    return { id, message: service.sent[before] };
  }

  return {
    service,
    fleet,
    ran,
    spare,
    request,
    post,
    arrival,
    reply: (message, words, how) => post(service.reply(message, words, { fleet, from: "ana", ...how })),
    /** All that people were told, in messages or in the responses to their own. */
    told: () => [...service.sent.map(({ text }) => text), ...responses].join("\n"),
    audit: (outcome) => fleet.all(`/v1/audit?order=oldest&outcome=${outcome}`),
    /** Gives a tenant a human at one person's address, and returns the server as that tenant sees it. */
    async enrol(tenant, id, person = "ana") {
      const within = fleet.inTenant(tenant);
      await within.client.putHuman({
        id,
        name: id,
        channels: [{ channel: name, address: service.addresses[person] }],
      });
      return within;
    },
    /** Starts a thread that stops for an approval. */
    async refund() {
      const before = service.sent.length;
      const thread = await fleet.client.start("support", "Refund");
      return { thread, ...(await delivered((await fleet.pending(thread.id)).id, before)) };
    },
    /** Opens a request without a thread. */
    async ask(body) {
      const before = service.sent.length;
      const given = { kind: "approval", message: "May I?", from: ["ana"], ...body };
      const opened = await fleet.api("POST", "/v1/requests", given);
      expect(opened).toMatchObject({ status: 201 });
      return delivered(opened.body.id, before);
    },
  };
}
