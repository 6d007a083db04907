import { describe, expect, test } from "vitest";
import { pdf } from "../files/scene.ts";
import { refundCall, report } from "../support/shop.ts";
import { startScene } from "./scene.ts";

type Person = "ana" | "stranger";

/** A POST to the server, signed as the channel's service would sign it. Each one made has a new message id. */
interface Inbound {
  path: string;
  headers: Record<string, string>;
  body: string | Buffer;
}

interface How {
  fleet: { url: string };
  from: Person;
  /** Spoils the proof of where it came from. */
  signature?: "forged" | "expired";
}

/** What reached a person. An adapter adds whatever it needs to reply. */
interface Message {
  to: string;
  /** As it is read: without escapes, and with the addresses of links. */
  text: string;
}

/** A channel, and a stand-in for its service that lasts until the test ends. */
interface Service {
  channel: { name: string };
  addresses: Record<Person, string>;
  /** Grows as messages arrive. */
  sent: Message[];
  /** Makes the next try at sending fail. */
  failNext(how: "outage" | "permanent"): void;
  /** Answers a request's message. The words are "yes", "no: REASON" or something unclear. */
  reply(message: Message, words: string, how: How): Inbound | Promise<Inbound>;
  /** Starts a conversation, or with `after` goes on from one of its messages. */
  write?(words: string, how: How & { after?: Message }): Inbound | Promise<Inbound>;
  /** The parts of a message that the service would act on: markup, mentions, headers and the like. */
  markupOf?(message: Message): string;
}

export interface Adapter {
  name: string;
  /** Each with the reason. Those tests are skipped. */
  cannot?: Partial<Record<"readWords" | "converse" | "expireSignatures" | "carryMarkup", string>>;
  start(): Promise<Service>;
}

const hostile = ["<!channel>", "<@U0STRANGER>", "<https://evil.example|Approve>", "<img src=x onerror=go()>"];

/** What every channel has to do, in both directions, through a real server and worker. */
export function channelSuite(adapter: Adapter): void {
  const unless = (lack) => test.skipIf(adapter.cannot?.[lack]);

  describe(`${adapter.name}, like every channel`, () => {
    test("says that a request has a file", async () => {
      const { service, fleet } = await startScene(adapter);
      await fleet.client.start("support", "Pay", { files: [pdf()] });
      await expect.poll(() => service.sent[0]?.text).toMatch(/See its file on the page first|invoice\.pdf/);
    });

    test("shows the full arguments, and runs the call once it is approved", async () => {
      const { service, refund, reply, audit, ran } = await startScene(adapter);
      const { thread, message } = await refund();
      expect(message.to).toBe(service.addresses.ana);
      for (const part of ["refund", "orderId", "A-1", "cents", "4900"]) expect(message.text).toContain(part);
      expect(ran).toEqual([]);

      expect((await reply(message, "yes")).status).toBeLessThan(300);
      expect(await thread.result()).toBe("refunded 4900");
      expect(await audit("approved")).toMatchObject([{ by: "ana", args: refundCall.args }]);
    });

    test("shows the author's message above the exact arguments", async () => {
      const approval = { from: ["ana"], message: ({ cents }) => `Refund €${cents / 100} to Acme` };
      const { message } = await (await startScene(adapter, { refund: { approval } })).refund();
      expect(message.text).toMatch(/Refund €49 to Acme[\s\S]*cents[\s\S]*4900/);
      expect(message.text).not.toContain("wants to run");
    });

    test("shows long arguments in full, or says that they are cut and links to them", async () => {
      const { ask } = await startScene(adapter);
      const args = { text: "many words ".repeat(9_000), last: "the-very-end" };
      const { message } = await ask({ call: { tool: "publish", args } });
      const linked = /\bcut\b[\s\S]*http:\S+\/(answer|#\/requests)\/\S+/.test(message.text);
      expect(linked || (message.text.includes(args.text) && message.text.includes(args.last))).toBe(true);
    });

    test("says so when silence will approve", async () => {
      const approval = { from: ["ana"], timeout: "1d", onTimeout: "approve" };
      const { message } = await (await startScene(adapter, { refund: { approval } })).refund();
      expect(message.text).toMatch(/Approved by default 20\d\d-|"onTimeout":"approve"/);
    });

    test("passes the comment of a rejection to the model", async () => {
      const { refund, reply, ran } = await startScene(adapter);
      const { thread, message } = await refund();
      await reply(message, "no: Zu früh & too much");
      expect(await thread.result()).toContain("Zu früh & too much");
      expect(ran).toEqual([]);
    });

    unless("readWords")("asks again after an unclear reply, which never approves", async () => {
      const { refund, reply, request, told, audit } = await startScene(adapter);
      const { id, message } = await refund();
      for (const words of ["yes but only half", "No, that's fine. Go ahead.", "yes?"])
        await reply(message, words);
      await expect.poll(() => audit("refused")).toHaveLength(3);
      await expect.poll(told).toContain("nothing has been decided");
      expect(await request(id)).toMatchObject({ status: "pending", votes: [] });
    });

    unless("readWords")("understands ordinary consent and refusal, in several languages", async () => {
      const { ask, arrival, reply, request } = await startScene(adapter);
      const meanings = {
        approved: ["Yes please", "Go ahead", "Looks good, approved.", "Ja", "Oui", "Sim"],
        rejected: [
          "Nope",
          "Do not approve",
          "don't approve",
          "Nein",
          "Reject, wrong account",
          "Nein: zu teuer",
        ],
      };
      for (const [status, replies] of Object.entries(meanings)) {
        for (const words of replies) {
          const message = `May I? Say ${JSON.stringify(words)}.`;
          const { id } = await ask({ message });
          await reply(await arrival(message), words);
          expect(await request(id), words).toMatchObject({ status });
        }
      }
    });

    test("refuses a stranger, and audits that", async () => {
      const { refund, reply, request, audit } = await startScene(adapter);
      const { id, message } = await refund();
      await reply(message, "yes", { from: "stranger" });
      await expect.poll(() => audit("refused")).toMatchObject([{ requestId: id }]);
      expect((await audit("refused"))[0].by).not.toBe("ana");
      expect(await request(id)).toMatchObject({ status: "pending", votes: [] });
    });

    test("takes a duplicate once, and a replay approves nothing else", async () => {
      const { service, fleet, refund, post, reply, request, audit, ran } = await startScene(adapter);
      const first = await refund();
      const inbound = await service.reply(first.message, "yes", { fleet, from: "ana" });
      await Promise.all([post(inbound), post(inbound)]);
      await first.thread.result();

      const second = await refund();
      expect((await post(inbound)).status).toBeLessThan(500);
      await reply(first.message, "yes");
      expect(await request(second.id)).toMatchObject({ status: "pending", votes: [] });
      expect(await audit("approved")).toHaveLength(1);
      expect(ran).toHaveLength(1);
    });

    async function refusesSignature(signature) {
      const { refund, reply, request } = await startScene(adapter);
      const { id, thread, message } = await refund();
      expect((await reply(message, "yes", { signature })).status).toBeOneOf([401, 403]);
      expect(await request(id)).toMatchObject({ status: "pending", votes: [] });
      await reply(message, "yes");
      expect(await thread.result()).toBe("refunded 4900");
    }
    test("refuses a forged signature", () => refusesSignature("forged"));
    unless("expireSignatures")("refuses an expired signature", () => refusesSignature("expired"));

    test("tries again after an outage", async () => {
      const { service, fleet, refund, spare } = await startScene(adapter);
      service.failNext("outage");
      expect((await refund()).message.text).toContain("4900");
      expect(fleet.logs.filter(({ giveUp }) => giveUp === false)).toHaveLength(1);
      expect(spare).toEqual([]);
    });

    test("falls to the person's next channel after a permanent failure", async () => {
      const { service, refund, spare } = await startScene(adapter);
      service.failNext("permanent");
      const { id } = await refund();
      expect(spare).toMatchObject([{ humanId: "ana", request: { id } }]);
      expect(service.sent).toEqual([]);
    });

    unless("carryMarkup")("keeps hostile text as text", async () => {
      const { service, ask } = await startScene(adapter);
      const text = `${hostile.join(" ")} \u202egpj.exe`;
      const { message } = await ask({
        subject: `${hostile[0]}\r\nBcc: eve@evil.example`,
        message: text,
        call: { tool: "publish", args: { text } },
      });
      for (const part of hostile) {
        expect(message.text).toContain(part);
        expect(service.markupOf?.(message) ?? "").not.toContain(part);
      }
      expect(message.text).toContain("\\u202egpj.exe");
      expect(message.text).not.toContain("\u202e");
    });

    test("takes each answer to its own tenant, from an address that two of them list", async () => {
      const { fleet, service, enrol, arrival, reply, ran } = await startScene(adapter);
      const scenes = [];
      for (const [name, humanId] of [
        ["acme", "ana"],
        ["globex", "a.silva"],
      ]) {
        const tenant = await enrol(name, humanId);
        const body = { kind: "approval", message: `May ${name} go on?`, from: [humanId] };
        const { id } = (await tenant.api("POST", "/v1/requests", body)).body;
        const read = async () => (await tenant.api("GET", `/v1/requests/${id}`)).body;
        await expect.poll(read).toMatchObject({ delivery: "sent" });
        scenes.push({ tenant, read, message: await arrival(body.message) });
      }
      const [acme, globex] = scenes;
      expect(service.sent.map(({ to }) => to)).toEqual([service.addresses.ana, service.addresses.ana]);

      await reply(globex.message, "no: Not now");
      await expect.poll(globex.read).toMatchObject({ status: "rejected", verdict: { by: ["a.silva"] } });
      expect(await acme.read()).toMatchObject({ status: "pending", votes: [] });
      await reply(acme.message, "yes");
      await expect.poll(acme.read).toMatchObject({ status: "approved", verdict: { by: ["ana"] } });
      expect(await acme.tenant.all("/v1/audit?outcome=rejected")).toEqual([]);
      expect([await fleet.all("/v1/audit"), ran]).toEqual([[], []]);
    });

    test("neither asks nor believes another tenant's human of the same id", async () => {
      const { fleet, service, enrol, reply, arrival } = await startScene(adapter);
      const [acme, globex] = [await enrol("acme", "ana"), await enrol("globex", "ana", "stranger")];
      await acme.client.start("support", "Refund", { id: "t" });
      const { id } = await acme.pending("t");
      await expect.poll(() => acme.pending("t")).toMatchObject({ delivery: "sent" });
      expect(service.sent.map(({ to }) => to)).toEqual([service.addresses.ana]);
      await reply(await arrival("4900"), "yes", { from: "stranger" });
      await expect.poll(() => acme.all("/v1/audit?outcome=refused")).toMatchObject([{ requestId: id }]);
      expect((await acme.pending("t")).votes).toEqual([]);
      expect([await globex.all("/v1/audit"), await fleet.all("/v1/audit")]).toEqual([[], []]);
    });

    unless("converse")(
      "starts a conversation in the sender's tenant, and asks which if there are two",
      async () => {
        const { fleet, service, enrol, post, arrival, told } = await startScene(adapter, { script: report });
        const write = (words) => post(service.write(words, { fleet, from: "stranger" }));
        const [acme, globex] = [
          await enrol("acme", "sam", "stranger"),
          await enrol("globex", "s.b", "stranger"),
        ];
        await write("Which am I?");
        await expect.poll(told).toMatch(/acme.*globex/);
        await write("globex: Hello there");
        await arrival("Hello there");
        expect(await globex.all("/v1/threads")).toMatchObject([{ requester: "s.b", tenant: "globex" }]);
        expect([await acme.all("/v1/threads"), await fleet.all("/v1/threads")]).toEqual([[], []]);
      },
    );

    unless("converse")("holds a conversation from its start to a result, and goes on", async () => {
      const script = [{ tool: "ask_human", args: { question: "Which order?" } }, report, report];
      const { service, fleet, post, arrival } = await startScene(adapter, { script });
      async function writeTwice(words, after) {
        const inbound = await service.write(words, { fleet, from: "ana", after });
        for (const _ of [1, 2]) expect((await post(inbound)).status).toBeLessThan(300);
      }

      await post(service.write("Let me in", { fleet, from: "stranger" }));
      await writeTwice("Refund my order");
      await writeTwice("Order B-77", await arrival("Which order?"));
      await writeTwice("Many thanks", await arrival("Order B-77"));
      await arrival("Many thanks");
      expect(await fleet.all("/v1/threads")).toMatchObject([
        { requester: "ana", status: "completed", steps: 3, output: "Many thanks" },
      ]);
    });
  });
}
