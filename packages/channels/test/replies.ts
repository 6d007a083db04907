import { noticeBody } from "../src/email/compose.ts";
import { readReply } from "../src/email/reading/reading.ts";
import { decidingWords } from "../src/email/reading/statement.ts";
import { interpret } from "../src/interpret.ts";

// One request, and quotes of its mail. They are model-written, after the forms that mail programs use.

export const request = {
  kind: "approval",
  status: "pending",
  message:
    "Refund 500 to the customer at shop.example.com, who has written in twice about a broken lamp?\n\nyes",
  call: { tool: "refund", args: { cents: 500, fee: 250 } },
  quorum: 2,
  votes: [],
};
export const link = `https://holdpoint.example.com/answer/${"WyJyZXFfMDEyMzQ1".repeat(5)}.${"0a".repeat(16)}`;
export const mail = noticeBody({ request, reason: "opened", link }, true);
export const ours = mail.text.trim();

const mark = (text) => text.replace(/^/gm, "> ");
const wrap = (text, width) => text.replace(new RegExp(`(?=.{${width + 1}})(.{1,${width}}) `, "g"), "$1\n");
const marked = mark(ours);
export const attribution = "On Mon, Mar 2, 2026 at 10:00 AM Holdpoint <\nagents@example.com> wrote:";
export const headers =
  "________________________________\nFrom: Holdpoint <agents@example.com>\nSent: Monday, March 2, 2026 10:00 AM\nTo: Ana López <ana@example.com>\nSubject: Approve refund?";
export const [gmail, outlook] = [`${attribution}\n\n${marked}`, `${headers}\n\n${ours}`];
export const notice =
  "This email and its attachments are confidential. If you are not the intended recipient, do not read it, and tell the sender.";
export const card =
  "Kind regards\nAna López\nHead of Finance | Example Ltd\n+44 20 7946 0000\nana@example.com";

export function read(parts, asked = request) {
  const arrival = {
    mail: { from: { name: "Ana López" }, subject: "Re: Approve refund?", ...parts },
    author: "ana@example.com",
    us: { names: ["Holdpoint"], addresses: ["agents@example.com"] },
  };
  return readReply(arrival, { request: asked, addressee: { address: "ana@example.com" }, letters: [] });
}

export async function answerIn(parts, asked = request) {
  const words = decidingWords(asked, (await read(parts, asked)).statement);
  return words === undefined ? undefined : interpret(asked, words);
}
export const decisionOn = async (parts, asked) => (await answerIn(parts, asked))?.decision;

export const quotes = [
  "",
  gmail,
  outlook,
  ours,
  `> On 2 Mar 2026, at 10:00, Holdpoint <agents@example.com> wrote:\n>\n${marked}`,
  `On 3/2/26 10:00 AM, Holdpoint wrote:\n${mark(wrap(ours, 30))}`,
  `${attribution}\n${wrap(marked, 50)}`,
  `${attribution}\n${mark(ours.replace(/\s+/g, " "))}`,
  `${attribution}\n${mark(ours.replace("Approve refund?", "*Approve refund?*").replace(`:\n${link}`, `\n<${link}>`))}`,
  `${attribution}\n${mark(ours.replace("shop.example.com", "shop.example.com <http://shop.example.com>"))}`,
  `${headers}\n\n${wrap(ours, 60).replace(link, link.replace(/.{72}/g, "$&\n"))}`,
  `${headers}\n\n${ours.replace(`:\n${link}`, `<https://safe.example.net/?url=${encodeURIComponent(link)}&data=05>`)}`,
  `${attribution}\n${mark(noticeBody({ request, reason: "reminder", page: "http://h/#/requests/req_1" }, true).text)}`,
  `${attribution}\n> who has written in twice`,
  `${headers}\n\nRefund 500`,
  `-----Original Message-----\n${ours}`,
  `-----Ursprüngliche Nachricht-----\nVon: Holdpoint [mailto:agents@example.com]\nGesendet: Montag, 2. März 2026 10:00\nAn: Ana\nBetreff: Approve refund?\n\n${ours}`,
  `De : Holdpoint\nEnvoyé : lundi 2 mars 2026 10:00\nÀ : Ana\n\n${ours}`,
  `*From:* Holdpoint <agents@example.com>\n*Date:* Mon, 02 Mar 2026 10:00:00 +0100\n*To:* López, Ana\n\n${ours}`,
  `On Monday, March 2, 2026 at 10:00:00 AM GMT, Holdpoint <agents@example.com> wrote:\n\n${ours}`,
  ...[
    "Am 02.03.26 um 10:00 schrieb Holdpoint:",
    "Am Mo., 2. März 2026 um 10:00 Uhr schrieb Holdpoint <\nagents@example.com>:",
    "Le lun. 2 mars 2026 à 10:00, Holdpoint <no-reply@example.com> a\nécrit\u00a0:",
    "El lun, 2 mar 2026 a las 10:00, Holdpoint (<agents@example.com>) escribió:",
    "Il giorno lun 2 mar 2026 alle ore 10:00 Holdpoint <agents@example.com> ha scritto:",
    "Op 2 mrt 2026 om 10:00 heeft Holdpoint <agents@example.com> het volgende geschreven:",
    "Em seg., 2 de mar. de 2026 às 10:00, Holdpoint <agents@example.com> escreveu:",
    "Den mån 2 mars 2026 kl 10:00 skrev Holdpoint <agents@example.com>:",
    "man. 2. mar. 2026 kl. 10.00 skrev Holdpoint <agents@example.com>:",
    "ma 2.3.2026 klo 10.00 Holdpoint (agents@example.com) kirjoitti:",
    "pon., 2 mar 2026 o 10:00 Holdpoint <agents@example.com> napisał(a):",
    "po 2. 3. 2026 v 10:00 odesílatel Holdpoint <agents@example.com> napsal:",
    "пн, 2 мар. 2026 г. в 10:00, Holdpoint <agents@example.com>:",
    "2026年3月2日(月) 10:00 Holdpoint <agents@example.com>:",
    "Holdpoint <agents@example.com> 于2026年3月2日周一 10:00写道：",
    "2026년 3월 2일 (월) 오전 10:00, Holdpoint <agents@example.com>님이 작성:",
    '2026-03-02 10:00 GMT+01:00 "Holdpoint" <agents@example.com>:',
    "On Mon, 2 Mar 2026 at\n10:00, Holdpoint\n<agents@example.com> wrote:",
    "Holdpoint wrote:",
  ].map((line) => `${line}\n${marked}`),
];
