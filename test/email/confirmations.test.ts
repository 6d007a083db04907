import { expect, test } from "vitest";
import { dmarcPass, mime, quoting } from "../support/mail.ts";
import { refundCall, report } from "../support/shop.ts";
import { startOffice } from "./scene.ts";

const card = "Kind regards\nAna Ruiz\nHead of Finance | Example Ltd\n+44 20 7946 0000";
const signature = `${card}\nwe count every bean`;

async function startReplying(...given) {
  const office = await startOffice(...given);
  const { ask, hand, said } = office;
  const reply = (words, mail, headers) => hand(mime(quoting(words, mail), mail, headers));
  const lastSaid = async () => (await said()).at(-1);
  /** What comes of these words in reply to a new request. */
  const tryOut = async (words, to = "ana") =>
    reply(words, (await ask({ from: [to] }, `${to}@example.com`)).notice);

  /** Sends words that are in doubt, and gives the request with the mail that asks for a confirmation. */
  async function doubted(words, fields) {
    const request = await ask(fields);
    expect(await reply(words, request.notice)).toBe("unclear");
    return { ...request, confirmation: await lastSaid() };
  }
  return { ...office, reply, lastSaid, tryOut, doubted };
}

test("a signature costs one confirmation, once, and is known for that person and to the letter", async () => {
  const { doubted, reply, tryOut, said, lastSaid } = await startReplying();
  const { confirmation, read } = await doubted(`Yes\n\n${signature}`);
  expect(confirmation.text).toContain(
    "> Head of Finance | Example Ltd\n> +44 20 7946 0000\n> we count every bean",
  );
  expect(confirmation.text).toContain("exactly as it was shown. The words above will NOT be applied.");
  expect(await read()).toMatchObject({ status: "pending" });
  expect(await reply(`Yes\n\n${signature}`, confirmation)).toBe("taken");
  expect((await read()).verdict).toEqual({ decision: "approve", by: ["ana"] });

  expect(await tryOut(`Approved\n\n${signature.replace(" | ", " |\n")}`)).toBe("taken");
  expect(await said()).toHaveLength(1);
  expect(await tryOut(`Yes\n\n${signature}\nAmount: 250`)).toBe("unclear");
  expect((await lastSaid()).text.match(/^> .*/gm)).toEqual(["> Amount: 250"]);
  expect(await tryOut(`Yes\n\n${signature.replace("0000", "0001")}`)).toBe("unclear");
  expect(await tryOut(`Yes\n\n${signature}`, "bo")).toBe("unclear");
});

test("a condition is confirmed away for that request, and the signature below it is what is remembered", async () => {
  const { doubted, reply, tryOut } = await startReplying();
  const { confirmation } = await doubted(`Yes\n\nAmount: 250\n\n${signature}`);
  expect(await reply(`Yes\n\nAmount: 250\n\n${signature}`, confirmation)).toBe("unclear");
  expect(await reply(`Yes\n\n${signature}`, confirmation)).toBe("taken");
  for (const amount of [250, 300])
    expect(await tryOut(`Yes\n\nAmount: ${amount}\n\n${signature}`)).toBe("unclear");
  expect(await tryOut(`Yes\n\n${signature}`)).toBe("taken");
});

test("new words in a confirmation are asked about in turn", async () => {
  const { doubted, reply, lastSaid } = await startReplying();
  const { confirmation } = await doubted(`Yes\n\n${signature}`);
  expect(await reply(`Yes\n\n${signature}\n\nPS: on Friday`, confirmation)).toBe("unclear");
  expect(await reply(`Yes\n\n${signature}`, await lastSaid())).toBe("taken");
});

test("sending the same words again to the request confirms nothing", async () => {
  const { ask, hand, reply } = await startReplying();
  const { notice, read } = await ask({ message: "Refund 500?" });
  for (const _ of [1, 2]) {
    expect(await reply(`Yes\n\n${signature}`, notice)).toBe("unclear");
    expect(await hand(mime("Yes\n\n> Refund 250?", notice))).toBe("unclear");
  }
  expect(await read()).toMatchObject({ status: "pending" });
});

test.each(["the link", "a bare word"])(
  "after %s, only what looks like a signature is remembered",
  async (how) => {
    const { doubted, reply, tryOut, fleet } = await startReplying();
    for (const [words, later] of [
      [`Yes\n\n${card}`, "taken"],
      ["Yes\n\nThanks\nAna\nAmount: 250", "unclear"],
    ]) {
      const { confirmation, read } = await doubted(words);
      const [link] = /\/answer\/\S+/.exec(confirmation.text);
      expect(confirmation.html).toContain(`${link}"`);
      if (how === "the link")
        await fleet.api("POST", link, { decision: "approve", revision: 0 }, { key: "" });
      else await reply("Yes", confirmation);
      expect((await read()).verdict).toEqual({ decision: "approve", by: ["ana"] });
      expect(await tryOut(words)).toBe(later);
    }
  },
);

test("nothing is remembered when someone else settles the request", async () => {
  const { doubted, reply, tryOut, fleet } = await startReplying();
  const { id, confirmation } = await doubted(`Yes\n\n${card}`);
  await fleet.answer(id, { decision: "approve" });
  expect(await reply(`Yes\n\n${card}`, confirmation)).toBe("already_settled");
  expect(await tryOut(`Yes\n\n${card}`)).toBe("unclear");
});

test("a confirmation holds for one person and one revision", async () => {
  const { doubted, reply, fleet, arrival } = await startReplying();
  const fields = { from: ["ana", "bo"], quorum: 2, call: { tool: "pay", args: { cents: 1 } } };
  const { id, confirmation, read } = await doubted(`Yes\n\n${signature}`, fields);
  const bo = { From: "bo@example.com" };
  expect(await reply("Yes", confirmation, bo)).toBe("forbidden");
  expect(
    await reply(`Yes\n\n${signature}`, confirmation, { ...bo, "Authentication-Results": dmarcPass }),
  ).toBe("unclear");
  const edit = { decision: "approve", args: { cents: 2 }, revision: 0 };
  await fleet.answer(id, edit, await fleet.key("approver", "bo"));
  expect(await reply(`Yes\n\n${signature}`, confirmation)).toBe("outdated");
  expect(await read()).toMatchObject({ status: "pending", votes: [{ by: "bo" }] });
  expect(await reply("Yes", await arrival("has edited", "ana@example.com"))).toBe("taken");
});

test("at a team's mailbox, each reader confirms their own signature", async () => {
  const { ask, reply, lastSaid } = await startReplying({ HOLDPOINT_EMAIL_TO: "team@example.com" });
  const next = async () => (await ask({ from: undefined }, "team@example.com")).notice;
  const [cy, di] = [{ From: "cy@example.com" }, { From: "di@example.com" }];
  const words = "Yes\n--\nExample Ltd";
  await reply(words, await next(), cy);
  const confirmation = await lastSaid();
  expect(await reply(words, confirmation, di)).toBe("unclear");
  expect(await reply(words, confirmation, cy)).toBe("taken");
  expect([await reply(words, await next(), cy), await reply(words, await next(), di)]).toEqual([
    "taken",
    "unclear",
  ]);
});

test("what a gateway adds to the subject, the quote and the end of each mail is confirmed once", async () => {
  const { ask, hand, lastSaid } = await startReplying();
  function reply(mail) {
    const subject = `[Outside mail] ${mail.subject}`;
    const headers = `From: Holdpoint <agents@example.com>\nSent: 7 December 2026 09:14\nTo: Ana Ruiz\nSubject: ${subject}`;
    const banner = "CAUTION: Do not click links unless you know the sender.";
    const text = [
      "Yes",
      "________",
      headers,
      banner,
      mail.text,
      "Example Ltd is registered in England.",
    ].join("\n\n");
    return hand(mime(text, mail, { Subject: `RE: ${subject}` }));
  }
  expect(await reply((await ask()).notice)).toBe("unclear");
  expect(await reply(await lastSaid())).toBe("taken");
  expect(await reply((await ask()).notice)).toBe("taken");
});

test("a refusal in doubt is confirmed with one word, and its words are the reason", async () => {
  const { doubted, reply } = await startReplying();
  const { confirmation, read } = await doubted(`No, it is too high\n\n${signature}`);
  expect(await reply(`No\n\n${signature}`, confirmation)).toBe("taken");
  expect((await read()).verdict).toMatchObject({ decision: "reject", comment: "No, it is too high" });
});

test("a retry is as strict as an approval, and a yes does not confirm it", async () => {
  let runs = 0;
  const execute = () => (++runs === 1 ? new Promise(() => {}) : "paid");
  const refund = { approval: false, timeout: 200, execute };
  const { fleet, arrival, reply, lastSaid } = await startReplying(
    {},
    { refund, script: [refundCall, report] },
  );
  const thread = await fleet.client.start("support", "Refund");
  const notice = await arrival("RETRY", "ana@example.com");
  expect(await reply("Retry\n\nThanks\nAna\nAmount: 250", notice)).toBe("unclear");
  const confirmation = await lastSaid();
  expect(confirmation.text).toContain("RETRY to run the call again exactly as it was shown");
  expect(await reply("Yes", confirmation)).toBe("unclear");
  expect(runs).toBe(1);
  expect(await reply("Retry", confirmation)).toBe("taken");
  expect(await thread.result()).toBe("paid");
});

test("a signature stays in a free answer, and is confirmed away from one that must fit a schema", async () => {
  const { ask, reply, lastSaid } = await startReplying();
  const number = { kind: "question", schema: { type: "number" } };
  const [first, second] = [await ask(number), await ask(number)];
  expect(await reply(`3\n\n${signature}`, first.notice)).toBe("invalid_answer");
  await reply(`3\n\n${signature}`, await lastSaid());
  await reply(`4\n\n${signature}`, second.notice);
  expect([(await first.read()).verdict.result, (await second.read()).verdict.result]).toEqual([3, 4]);

  const free = await ask({ kind: "question" });
  await reply(`Ring me\n\n${signature}`, free.notice);
  expect((await free.read()).verdict.text).toBe(`Ring me\n\n${signature}`);
});

test("an option is picked above a signature", async () => {
  const { ask, reply } = await startReplying();
  for (const kind of ["question", "approval"]) {
    const { notice, read } = await ask({ kind, options: ["fraud", "late"] });
    await reply(`Late\n\n${card}`, notice);
    expect((await read()).verdict).toMatchObject({ option: "late" });
  }
});

test("a responder that answers every confirmation is soon left alone", async () => {
  const { doubted, reply, said, lastSaid } = await startReplying();
  await doubted("I am away");
  for (let round = 0; round < 7; round++) expect(await reply("I am away", await lastSaid())).toBe("unclear");
  expect(await said()).toHaveLength(5);
});
