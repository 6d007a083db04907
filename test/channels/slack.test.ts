import { builtInChannels } from "@holdpoint/channels";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/fleet.ts";
import { report } from "../support/shop.ts";
import { startScene } from "./scene.ts";
import { signed, slack } from "./slack-service.ts";
import { channelSuite } from "./suite.ts";

channelSuite(slack);

const bo = { id: "bo", name: "Bo", channels: [{ channel: "slack", address: "U0BO" }] };

test("in the team's channel, a stranger is told privately, and an approver's click updates the message", async () => {
  const scene = await startScene(slack, { refund: {} }, { env: { SLACK_CHANNEL: "C0TEAM" } });
  const { service, post, arrival } = scene;
  const { thread, message } = await scene.refund();
  expect(message).toMatchObject({ to: "C0TEAM", form: { unfurl_links: "false", unfurl_media: "false" } });
  await post(service.click(message, "Edit", "stranger"));
  expect(await arrival("not among those")).toMatchObject({ onlyFor: "U0STRANGER" });
  expect(service.views).toEqual([]);

  await post(service.click(message, "Approve"));
  expect(await thread.result()).toBe("refunded 4900");
  expect(await arrival("Approved by ana")).toBe(message);
  expect(message.blocks.map(({ type }) => type)).not.toContain("actions");
});

test("in a channel, only words that mention the app decide, and other talk is left alone", async () => {
  const scene = await startScene(slack, { refund: {} }, { env: { SLACK_CHANNEL: "C0TEAM" } });
  const { id, thread, message } = await scene.refund();
  await scene.reply(message, "Ana, are you back from lunch?", { from: "stranger" });
  for (const words of ["yes", "No, not yet"]) await scene.reply(message, words);
  expect(await scene.arrival("Use the buttons")).toMatchObject({ onlyFor: "U0ANA" });
  expect(await scene.request(id)).toMatchObject({ status: "pending" });
  expect(await scene.audit("refused")).toEqual([]);

  await scene.reply(message, "<@U0BOT> yes");
  expect(await thread.result()).toBe("refunded 4900");
  const question = await scene.ask({ kind: "question", from: undefined });
  await scene.reply(question.message, "Blue");
  expect(await scene.request(question.id)).toMatchObject({ verdict: { text: "Blue" } });
});

test("what the store is too slow for gets a 503, and counts once when it is sent again", async () => {
  const { service, fleet, post, refund, audit, ran } = await startScene(slack);
  const { thread, message } = await refund();
  const slow = gate();
  const requests = Object.getPrototypeOf(fleet.store.requests);
  const { apply } = requests;
  const spy = vi.spyOn(requests, "apply").mockImplementation(async function (...given) {
    await slow.opened;
    return apply.apply(this, given);
  });
  onTestFinished(() => spy.mockRestore());

  const event = service.reply(message, "yes", {});
  expect(await post(event)).toMatchObject({ status: 503, text: expect.stringContaining("in time") });
  expect(await post(event)).toMatchObject({ status: 503, text: expect.stringContaining("being handled") });
  slow.open();
  await thread.result();
  await expect.poll(() => post(event)).toMatchObject({ status: 200 });
  expect([spy.mock.calls.length, ran.length, await audit("refused")]).toEqual([1, 1, []]);
});

test.each(["token_revoked", "account_inactive", "update_failed"])("%s is tried again", async (error) => {
  const { channel, failures } = await slack.start();
  failures.push({ json: { ok: false, error } });
  const letter = { id: "1", address: "C0ROOM", content: { type: "text", text: "Hi" } };
  await expect(channel.post(letter, {})).rejects.toMatchObject({
    message: expect.stringContaining(error),
    permanent: false,
  });
});

test("an edit is checked in its modal, and voids buttons and words from before it", async () => {
  const refund = { approval: { from: ["ana", "bo"], quorum: 2 } };
  const scene = await startScene(slack, { refund }, { humans: [bo] });
  const { service, post, arrival } = scene;
  const { id, thread } = await scene.refund();
  await expect.poll(() => service.sent).toHaveLength(2);
  const [anas, bos] = ["U0ANA", "U0BO"].map((user) => service.sent.find(({ to }) => to === user));
  const stale = [service.click(bos, "Approve", "bo"), service.reply(bos, "yes", { from: "bo" })];

  await post(service.click(anas, "Edit"));
  for (const [typed, problem] of [
    ["{", "not JSON"],
    ["[]", "JSON object"],
    ['{"cents":1}', "do not fit"],
  ]) {
    const errors = { field: expect.stringContaining(problem) };
    expect(JSON.parse((await post(service.submit(typed))).text)).toEqual({
      response_action: "errors",
      errors,
    });
  }
  expect(await post(service.submit('{"orderId":"A-1","cents":77}'))).toEqual({ status: 200, text: "" });
  expect(await arrival("1 of 2")).toMatchObject({ onlyFor: "U0ANA" });
  await expect.poll(() => bos.text).toContain('"cents": 77');
  for (const inbound of stale) await post(inbound);
  expect(await scene.request(id)).toMatchObject({ status: "pending", votes: [{ by: "ana" }] });

  await expect
    .poll(() => scene.request(id))
    .toMatchObject({ deliveries: [{ status: "sent" }, { status: "sent" }] });
  await scene.reply(bos, "yes", { from: "bo" });
  expect(await thread.result()).toMatch(/changed the arguments.*\nrefunded 77$/);
});

test("options are buttons, comments and answers are typed in modals, and the largest request fits", async () => {
  const { service, post, ask, request } = await startScene(slack);
  const options = Array.from({ length: 20 }, (_, index) => ({
    name: `o${index}`,
    title: `${index}`.padEnd(75, "x"),
  }));
  const long = '"\u200b'.repeat(9_000);
  const large = await ask({
    options,
    subject: long.slice(0, 200),
    message: long,
    call: { tool: "t", args: { long } },
  });
  await post(service.click(large.message, "Reject"));
  await post(service.submit("Too long"));
  expect(await request(large.id)).toMatchObject({ status: "rejected", verdict: { comment: "Too long" } });

  const choice = await ask({ kind: "question", options: ["red", "blue"] });
  await post(service.click(choice.message, "blue"));
  expect(await request(choice.id)).toMatchObject({ verdict: { option: "blue" } });

  const count = await ask({ kind: "question", schema: { type: "number" } });
  await post(service.click(count.message, "Answer"));
  expect((await post(service.submit("many"))).text).toContain("does not fit");
  await post(service.submit("3"));
  expect(await request(count.id)).toMatchObject({ verdict: { result: 3 } });
});

test("a doubt is settled with its buttons", async () => {
  const refund = { approval: false, timeout: 50, execute: () => new Promise(() => {}) };
  const {
    service,
    post,
    refund: start,
  } = await startScene(slack, { refund }, { env: { SLACK_CHANNEL: "C0TEAM" } });
  const { thread, message } = await start();
  await post(service.click(message, "It was done"));
  await post(service.submit("Paid as R-9"));
  expect(await thread.result()).toContain("Paid as R-9");
});

test("a reminder goes to the message's thread, after a rate limit", async () => {
  const { service, ask, arrival } = await startScene(slack);
  service.failures.push({ status: 429, headers: { "retry-after": "1" } });
  const { message } = await ask({ remindEvery: "2s" });
  expect(await arrival("Reminder")).toMatchObject({ channel: message.channel, threadTs: message.ts });
});

test("twin events start one thread, while bots, chatter and a loose yes start none", async () => {
  const { service, fleet, post, ask, arrival } = await startScene(slack, { script: [report] });
  const challenge = signed(JSON.stringify({ type: "url_verification", challenge: "abc" }), "json");
  expect((await post(challenge)).text).toBe('{"challenge":"abc"}');
  await ask({});
  await post(service.event("yes", { channel: "D0ANA" }));
  await arrival("Use the buttons");
  await post(service.event("Hello", { channel: "D0ANA", bot_id: "B1" }));
  await post(service.event("Lunch?", { channel: "C0ROOM" }));
  await post(service.event("Sure", { channel: "C0ROOM", thread_ts: "1.1" }));

  const twin = { channel: "C0ROOM", ts: "2.2", thread_ts: "1.1" };
  const words = "<@U0BOT> Mail <mailto:a@b.example|a@b.example>";
  for (const type of ["message", "app_mention"]) await post(service.event(words, { ...twin, type }));
  expect(await arrival("Mail a@b.example")).toMatchObject({ channel: "C0ROOM", threadTs: "1.1" });
  expect(await fleet.all("/v1/threads")).toMatchObject([{ steps: 1 }]);
  await post(service.event("In private", { channel: "D0ANA" }));
  expect(await arrival("In private")).toMatchObject({ channel: "D0ANA" });
});

test("a half-set environment names what is missing", async () => {
  await expect(builtInChannels({ SLACK_BOT_TOKEN: "xoxb-1" })).rejects.toThrow(
    "Slack is only partly set up: set SLACK_SIGNING_SECRET too.",
  );
  await expect(builtInChannels({ SLACK_CHANNEL: "#ops" })).rejects.toThrow("not a name");
});
