import { expect, test } from "vitest";
import { dmarcPass, inboundSecret, mime, quoting, startMail } from "../support/mail.ts";
import { report } from "../support/shop.ts";
import { startScene } from "./scene.ts";
import { channelSuite } from "./suite.ts";

const addresses = { ana: "ana@example.com", stranger: "eve@example.com" };

function inbound(body, parent, { from, signature }, headers = {}) {
  return {
    path: "/channels/email",
    headers: { authorization: `Bearer ${signature === "forged" ? "another-secret" : inboundSecret}` },
    body: mime(body, parent, { From: addresses[from], ...headers }),
  };
}

const email = {
  name: "email",
  cannot: {
    expireSignatures: "The inbound secret has no time in it. test/email covers a token that has lapsed.",
  },
  async start() {
    const { channels, sent, failures } = await startMail();
    return {
      channel: channels.find(({ name }) => name === "email"),
      addresses,
      sent,
      failNext: (how) => failures.push(how === "outage" ? 451 : 550),
      reply: (mail, words, how) => inbound(quoting(words, mail), mail, how),
      write: (words, { after, ...how }) =>
        after
          ? inbound(quoting(words, after), after, how)
          : inbound(words, undefined, how, { "Authentication-Results": dmarcPass }),
      markupOf: ({ html, headers }) => [html, ...headers.map(({ key }) => key)].join("\n"),
    };
  },
};

channelSuite(email);

test("a mail that comes again after a crash does not answer the question that it led to", async () => {
  const script = [{ tool: "ask_human", args: { question: "Which order?" } }, report];
  const { fleet, service, post, arrival } = await startScene(email, { script });
  const mail = await service.write("Refund my order", { fleet, from: "ana" });
  await post(mail);
  await arrival("Which order?");
  // A server that dies after starting the thread has noted nothing about the mail.
  await fleet.store.redis.del(await fleet.store.redis.keys(`${fleet.prefix}:*note:*`));
  expect(JSON.parse((await post(mail)).text)).toEqual({ outcome: "taken" });
  expect(await fleet.all("/v1/requests")).toMatchObject([{ kind: "question", status: "pending" }]);
});
