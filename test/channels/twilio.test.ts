import { builtInChannels } from "@holdpoint/channels";
import { expect, test } from "vitest";
import { fullCode } from "../../packages/channels/src/twilio/codes.ts";
import { report } from "../support/shop.ts";
import { startScene } from "./scene.ts";
import { channelSuite } from "./suite.ts";
import { account, codeIn, refused, twilio } from "./twilio-service.ts";

const [sms, whatsapp] = [twilio("sms"), twilio("whatsapp")];
channelSuite(sms);
channelSuite(whatsapp);

async function startTexting(...given) {
  const scene = await startScene(...given);
  const { service, fleet, post } = scene;
  return { ...scene, text: async (words, how) => (await post(service.write(words, { fleet, ...how }))).text };
}

test("an approval needs its own code, which an edit changes", async () => {
  const refund = { approval: { from: ["ana", "bo"], quorum: 2 } };
  const scene = await startTexting(sms, { refund });
  const { fleet, text } = scene;
  const { id, thread, message } = await scene.refund();
  for (const words of ["YES", "yes but only half", "YES Z00000"])
    expect(await text(words)).toContain("with the code");
  const args = { orderId: "A-1", cents: 77 };
  await fleet.answer(id, { decision: "approve", args }, await fleet.key("approver", "bo"));
  expect(await text(`YES ${codeIn(message)}`)).toContain("were edited");
  expect(await text(`${codeIn(await scene.arrival("Edited: ")).toLowerCase()} yes`)).toContain("Approved by");
  expect(await thread.result()).toMatch(/changed the arguments.*\nrefunded 77$/);
  expect(await fleet.all("/v1/threads")).toHaveLength(1);
});

test("a decision in any language needs its code, and a code does not turn a sentence into a refusal", async () => {
  const { fleet, ask, text, request } = await startTexting(sms);
  const { id, message } = await ask({});
  const code = codeIn(message);
  for (const words of ["Sí", "Go ahead", "Nein, zu teuer"])
    expect(await text(words)).toContain("with the code");
  for (const words of [
    `No ${code} problem`,
    `No ${code}, I see nothing wrong`,
    `NO ${code} that's fine, go ahead`,
  ])
    expect(await text(words)).toContain("not clear");
  await text(`Nein ${code} zu teuer`);
  expect(await request(id)).toMatchObject({ verdict: { decision: "reject", comment: "zu teuer" } });
  expect(await fleet.all("/v1/threads")).toEqual([]);

  const question = await ask({ kind: "question" });
  await text(`${codeIn(question.message)} .5 litres`);
  expect(await request(question.id)).toMatchObject({ verdict: { text: ".5 litres" } });
});

test("a code that was given out before is made longer, and the old one approves nothing", async () => {
  const { service, fleet, ask, text, request } = await startTexting(sms);
  const old = await ask({});
  await fleet.answer(old.id, { decision: "reject" });
  await fleet.workers[0].stop();
  const { body } = await fleet.api("POST", "/v1/requests", {
    kind: "approval",
    message: "Next",
    from: ["ana"],
  });
  const short = fullCode({ sign: (words) => fleet.links.signFor("sms", words) }, body).slice(0, 6);
  await fleet.store.notes.set(`twilio code ${short}`, `0 ${old.id}`, 60_000);
  await fleet.addWorker();
  await expect.poll(() => service.sent).toHaveLength(2);

  expect(await text(`YES ${short}`)).toContain("already rejected");
  expect(codeIn(service.sent[1])).toMatch(new RegExp(`^${short}\\d{3}$`));
  await text(`YES ${codeIn(service.sent[1])}`);
  expect(await request(body.id)).toMatchObject({ status: "approved" });
});

test("opt-out words are neither answers nor tasks, and only a lone question goes without a code", async () => {
  const { fleet, ask, text, request } = await startTexting(sms);
  await text("STOP");
  await text("Alta", { OptOutType: "START" });
  const first = await ask({ kind: "question" });
  for (const word of ["Stop.", " cancel ", "END", "unsubscribe", "HELP"])
    expect(await text(word)).not.toContain("<Message>");
  const second = await ask({ kind: "question", options: ["keep", "cancel"] });
  expect(second.message.text).toMatch(/#2 cancel\nReply \w+ and your answer, or a number/);
  expect(await text("Blue")).toContain("with the code");
  await text(`${codeIn(second.message)} #2`);
  expect(await text("<Blue> & red")).toContain("&#60;Blue&#62; &#38; red");
  expect(await request(first.id)).toMatchObject({ verdict: { text: "<Blue> & red" } });
  expect(await request(second.id)).toMatchObject({ verdict: { option: "cancel" } });
  expect(await fleet.all("/v1/threads")).toEqual([]);
});

test("a failure that is reported later falls to the next channel", async () => {
  const { service, ask, post, spare, request } = await startScene(sms);
  const { id, message } = await ask({});
  const status = (fields) => post(service.webhook(message.form.StatusCallback, fields));
  await status({ MessageStatus: "delivered" });
  expect(await request(id)).toMatchObject({ deliveries: [{ channel: "sms" }] });
  await status({ MessageStatus: "undelivered", ErrorCode: "30003" });
  await expect.poll(() => spare).toMatchObject([{ request: { id } }]);
});

test("a text goes out after a full queue, and without a callback that Twilio cannot reach", async () => {
  const { service, ask, spare } = await startScene(sms, {}, { refusesCallbacks: true });
  service.failures.push(refused(21611));
  expect((await ask({})).message.text).toContain("May I?");
  expect(spare).toEqual([]);
});

test("WhatsApp takes a template until the person writes, and keeps arguments exact", async () => {
  const { ask, text } = await startTexting(whatsapp);
  const args = { path: "*a*      ~b~ _c_" };
  const { message } = await ask({ call: { tool: "remove", args } });
  expect(message.form.ContentSid).toMatch(/^HX/);
  expect(message.text).not.toMatch(/[*~_]/);
  expect(JSON.parse(message.text.match(/\{.*\}/)[0])).toEqual(args);
  await text(`NO ${codeIn(message)} not now`);
  expect((await ask({})).message.form.Body).toContain("May I?");
});

test("without a template, WhatsApp gives way to the next channel", async () => {
  const { ask, spare } = await startScene(whatsapp, {}, { env: { TWILIO_WHATSAPP_TEMPLATE: "" } });
  await ask({});
  expect(spare).toHaveLength(1);
});

test("a long result comes in numbered parts, also under a shared key", async () => {
  const script = [(step) => `${report(step)} `.repeat(2_000)];
  const { service, text, arrival } = await startTexting(
    sms,
    { script },
    { env: { TWILIO_SIGNING_KEY: "shared" } },
  );
  await text("Order A10011", { key: "shared", algorithm: "HMAC_SHA256" });
  expect((await arrival("(4/4)")).text).toMatch(/\[cut: \d+ more characters\]$/);
  expect(service.sent.map(({ text }) => text.slice(0, 5))).toEqual(["(1/4)", "(2/4)", "(3/4)", "(4/4)"]);
});

test("numbers are normalised, and a half-set environment names what is missing", async () => {
  const { channel } = await sms.start();
  expect(["0044 20 7946 0000", "+44 (0)20 7946-0000"].map(channel.readAddress)).toEqual(
    Array(2).fill("+442079460000"),
  );
  expect(() => channel.readAddress("020 7946 0000")).toThrow("country code");
  await expect(builtInChannels(account)).rejects.toThrow("set TWILIO_SMS_FROM or TWILIO_WHATSAPP_FROM");
  await expect(builtInChannels({ TWILIO_SMS_FROM: "+14155550100" })).rejects.toThrow(
    "TWILIO_ACCOUNT_SID and",
  );
  await expect(builtInChannels({ ...account, TWILIO_SMS_FROM: "555" })).rejects.toThrow("country code");
});

test("a text that is sent again with a field moved into its id answers nothing", async () => {
  const { service, fleet, ask, post, request } = await startTexting(sms);
  await ask({ kind: "question" });
  const text = service.write("Blue", { fleet });
  await post(text);
  const { id } = await ask({ kind: "question", message: "And the next?" });
  const body = text.body.replace("&NumMedia=0", "NumMedia0");
  expect((await post({ ...text, body })).status).toBe(400);
  expect(await request(id)).toMatchObject({ status: "pending" });
});

test("a text that names one tenant does not answer another's question", async () => {
  const script = [{ tool: "ask_human", args: { question: "Which order?" } }, report];
  const { fleet, service, enrol, post, arrival } = await startScene(sms, { script });
  const write = (words) => post(service.write(words, { fleet, from: "stranger" }));
  const [acme, globex] = [await enrol("acme", "sam", "stranger"), await enrol("globex", "sam", "stranger")];
  const thread = await globex.client.start("support", "Hi");
  await arrival("Which order?");
  await expect.poll(async () => (await globex.pending(thread.id)).delivery).toBe("sent");

  await write("acme: where is my order?");
  expect(await acme.all("/v1/threads")).toMatchObject([{ requester: "sam" }]);
  expect((await globex.pending(thread.id)).status).toBe("pending");
  await write("globex: B-77");
  expect(await thread.result()).toContain("B-77");
});
