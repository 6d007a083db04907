import { expect, test } from "vitest";
import {
  answerIn,
  attribution,
  card,
  decisionOn,
  gmail,
  headers,
  link,
  mail,
  notice,
  outlook,
  quotes,
  read,
  request,
} from "../../../test/replies.ts";
import { noticeBody } from "../compose.ts";

// The replies here are model-written.

test.each([
  "Approve.",
  " YES ",
  "Yes\n\nThanks,\nAna",
  "Yes\nThanks, Ana",
  "Yes, thanks - Ana",
  "Yes.\n\nGo ahead.",
  "Yes\n\nSent from my iPhone",
  "Ja\n\nVon meinem iPhone gesendet",
  "Yes\n\nGet Outlook for iOS<https://aka.ms/o0ukef>",
  "Hi,\n\nApproved\n\nKind regards\nAna López",
  "Yes\nAna",
  "yes\n\n-- \nA. López",
])("%j approves above every kind of quote", async (words) => {
  for (const quote of quotes)
    expect(await decisionOn({ text: `${words}\n\n${quote}` }), quote).toBe("approve");
});

test.each([
  "",
  "Sent from my iPhone",
  "Yes but only half",
  "Yes\n\nOnly Half",
  "Yes\n\nMake it 20",
  "Yes\n250",
  "Yes\nFriday",
  "Yes\nOn 1 January 2027",
  "Yes\nnot before 2027",
  "Yes\n\nThanks, but ask Bo first",
  "Yes\n\nThanks, Bo",
  "Hi Bo,\n\nYes",
  "Yes\n\nThanks,\nAna\n\nPS: ask Bo first",
  "Yes\n\nThanks\nmake it twenty",
  "Yes\n\nThanks\n$20",
  "Yes\n\n--\nif Bo agrees",
  "Yes\n\nSent from my iPhone\nask Bo first",
  "Yes\n\nSent from my phone so I could not read it",
  "Yes\n\nSent from the wrong account by mail",
  "Yes\n\nBo wrote:\nhalf is enough",
  "Yes\n\nFrom: billing@example.com\nDate: 14 January",
  "Yes\n\n-- \nana, who counts the beans",
  `Yes\n\n${card}`,
  `Yes\n\n${notice}`,
  "No\n\nthat's fine, go ahead",
  "No\n\nI see nothing wrong with it",
  "Reject\n-- \nale tylko połowę",
  "No: wait\n\nAna\n\nPS. It is fine, go ahead",
])("%j decides nothing above any kind of quote", async (words) => {
  for (const quote of quotes) expect(await decisionOn({ text: `${words}\n${quote}` }), quote).toBeUndefined();
});

test.each([
  ["Nope", undefined],
  [`No\n\n${card}\n\n${notice}`, undefined],
  [`No: too high\n\n${card}`, "too high"],
  ["No:\ntoo high", "too high"],
  ["Reject, wrong account\n\nThanks\nAna\nuse the old one", "wrong account\nuse the old one"],
])("%j rejects above every kind of quote", async (words, comment) => {
  for (const quote of quotes)
    expect(await answerIn({ text: `${words}\n\n${quote}` }), quote).toEqual({ decision: "reject", comment });
});

test.each([
  [`${gmail}\n\nYes\n\n-- \nAna`, "approve"],
  [`Yes\n\n${gmail}\n\n-- \nAna López`, "approve"],
  [`Yes\n\n${gmail}\n\nbut only half`, undefined],
  [`Yes\n\n${outlook}\n\nbut only half`, undefined],
  [`${outlook}\nyes`, undefined],
  ["> Approve refund?\nYes\n> Sent by Holdpoint.", undefined],
  [`Yes\n\n${gmail.replace("Refund 500", "Refund 250")}`, undefined],
  [`Yes\n\n${gmail.replace('"cents": 500', '"cents": 250')}`, undefined],
  [`Yes\n\n${gmail.replace("Refund 500 to the customer", "Refund the customer to 500")}`, undefined],
  [`Yes\n\n${attribution}\n> Refund 50`, undefined],
  [`Yes\n\n${attribution}\n> "cents":\n> 250`, undefined],
  [`Yes\n\n${attribution}\n> "fee": 250\n> "cents": 500,`, undefined],
  [`Yes\n\n${headers}\n\nApprove refund?\n250`, undefined],
  [`Yes\n\n${gmail.replace(link, `${link},half`)}`, undefined],
  [`Yes\n\n${gmail.replace("lamp?", "lamp? <https://example.net/pay-this>")}`, undefined],
])("words below or within a quote count (%#)", async (text, decision) => {
  expect(await decisionOn({ text })).toBe(decision);
});

test.each([
  ["AW: [EXTERNAL] Approve refund?", "approve"],
  ["Re: Approve refund? - only half", undefined],
  ["Re: Refund 250", undefined],
])("the subject %j counts", async (subject, decision) => {
  expect(await decisionOn({ text: "Yes", subject })).toBe(decision);
});

test("a signature alone is no consent, and HTML counts where the plain text says less", async () => {
  expect(await decisionOn({ text: "Thanks\nSim", from: { name: "Sim Lee" } })).toBeUndefined();
  expect(await decisionOn({ text: `-- \nApproved\n\n${gmail}` })).toBeUndefined();
  const html = (words) => `<p>${words}</p><blockquote>${mail.html}</blockquote>`;
  expect(await decisionOn({ text: `Yes\n\n${gmail}`, html: html("<b>Yes</b>") })).toBe("approve");
  expect(await decisionOn({ text: `Yes\n\n${gmail}`, html: html("Yes, for half") })).toBeUndefined();
});

test("an agent cannot write the consent into its own request", async () => {
  const asked = { ...request, subject: "Yes", message: "Holdpoint wrote:" };
  const { text } = noticeBody({ request: asked, reason: "opened", link }, true);
  expect(await decisionOn({ text, subject: "Re: Yes" }, asked)).toBeUndefined();
});

test.each([
  [
    `<div dir="ltr">Yes</div><div class="gmail_signature">Ana</div><br><div class="gmail_quote"><div class="gmail_attr">On Mon, Mar 2, 2026 at 10:00\u202fAM Holdpoint &lt;<a href="mailto:a@example.com">a@example.com</a>&gt; wrote:<br></div><blockquote>${mail.html}</blockquote></div>`,
    "approve",
  ],
  [
    `<head><style>p{margin:0}</style></head><p class=MsoNormal>Approve.<o:p></o:p></p><p>&nbsp;</p><hr><div id="divRplyFwdMsg"><b>From:</b> Holdpoint<br><b>Sent:</b> Monday<br><b>To:</b> Ana</div>${mail.html}`,
    "approve",
  ],
  [
    `<body>Yes<br><div>Sent from my iPhone</div><div><br><blockquote type="cite">On 2 Mar 2026, at 10:00, Holdpoint wrote:<br></blockquote></div><blockquote type="cite">${mail.html}</blockquote>`,
    "approve",
  ],
  ['<div>Yes</div><div class="gmail_signature">make it 250</div>', undefined],
  [`Yes<blockquote>${mail.html.replace("lamp?", "lamp? <b>Half.</b>")}</blockquote>`, undefined],
  [
    `Yes<blockquote>${mail.html.replace("500", '<span style="text-decoration:line-through">500</span>')}</blockquote>`,
    undefined,
  ],
  ["<blockquote>yes</blockquote>", undefined],
  ["<s>Yes</s>", undefined],
  [`Yes<br>${"<div>".repeat(100_000)}but no`, undefined],
])("HTML alone is read as its reader sees it (%#)", async (html, decision) => {
  expect(await decisionOn({ html })).toBe(decision);
});

test.each([
  ["Invite:\nAna\nBo\n\nCheers\nAna", "Invite:\nAna\nBo"],
  ["Invite:\nBo\nAna", "Invite:\nBo\nAna"],
  ["Rank them:\nGood\nBest", "Rank them:\nGood\nBest"],
  ["Hi,\n\nBlue\n\nThanks,\nAna\n\nSent from my iPhone", "Blue"],
  ["Ana", "Ana"],
  ["Thanks", "Thanks"],
  [`To my office\n\n${card}`, `To my office\n\n${card}`],
])("the answer %j keeps what may be meant", async (words, kept) => {
  for (const quote of quotes) expect((await read({ text: `${words}\n\n${quote}` })).text, quote).toBe(kept);
});

test("an answer that is typed into the quote comes with the line that it responds to", async () => {
  for (const quote of [gmail, outlook]) {
    const { text } = await read({
      text: `See below\n\n${quote.replace("Approve refund?\n>", "$&\nBlue\n>").replace("?\n\nRefund", "?\nBlue\n\nRefund")}`,
    });
    expect(text).toBe("See below\n\n> Approve refund?\nBlue");
  }
});
