import { expect, test } from "vitest";
import { interpret } from "./interpret.ts";

const options = [{ name: "too_much", title: "Too much" }];
const read = (kind, text) => interpret({ kind, options }, text);

test.each(["yes", " YES ", "Approve.", "approved!", "*Yes*", "Yes, approve", "ｙｅｓ"])(
  "%j approves",
  (text) => {
    expect(read("approval", text)).toEqual({ decision: "approve" });
  },
);

test.each([
  ...[
    "Yes please",
    "Yes, go ahead.",
    "Approved, thanks!",
    "LGTM",
    "Looks good, approved.",
    "OK, go ahead",
    "Y",
  ],
  ...[
    "Yes 👍🏽",
    "yes :+1:",
    "Thanks, approved",
    "No problem, go ahead",
    "Please proceed",
    "Ja, bitte",
    "Genehmigt",
  ],
  ...[
    "Oui, d’accord",
    "¡Sí!",
    "Sì, grazie",
    "Akkoord",
    "Sim",
    "Ja tack",
    "Kyllä",
    "Tak",
    "Ano",
    "Да",
    "はい。",
  ],
  ...["同意", "네"],
])("%j is ordinary consent", (text) => expect(read("approval", text)).toEqual({ decision: "approve" }));

test.each([
  ...["Nope", "No thanks", "No, thank you.", "Do not approve", "Don’t approve", "Declined", "Sorry, no", "N"],
  ...[
    "No, do not approve",
    "Nein, danke",
    "Non merci",
    "Rechazado",
    "Non approvo",
    "Nee",
    "Não",
    "Nej tak",
    "Ei",
  ],
  ...["Nie", "Ne", "Нет", "いいえ", "不同意", "아니요"],
])("%j is an ordinary refusal", (text) => expect(read("approval", text)).toEqual({ decision: "reject" }));

test.each([
  ...[
    "No, that's fine. Go ahead.",
    "No: that's fine, go ahead",
    "No - I see nothing wrong",
    "No. 4711 is it",
  ],
  ...["N.B. I am away", "Nein, passt schon", "Non, aucun souci", "No\nproblem", "No: problem", "Yeah, no"],
  ...[
    "Reject or approve, what do you suggest?",
    "Reject if it is over 500",
    "Reject, unless Bo agrees",
    "Reject?",
  ],
  ...["Rejected last time, but go ahead", "Declined cards are common", "Please don't reject", "No reject"],
  ...[
    "Reject was a mistake",
    "Don't approve until Friday",
    "Please approve",
    "Thanks",
    "👍",
    "Yes 👎",
    "Yes 250",
  ],
])("%j is neither a yes nor a no", (text) => expect(read("approval", text)).toBeUndefined());

test("a megabyte of any one thing is read in good time", () => {
  for (const piece of [" ", "no ", "no: ", "reject ", ".", "a", "\n", "' ", "yes, "])
    expect(read("approval", `No: x${piece.repeat(1_000_000 / piece.length)}x`)?.decision).not.toBe("approve");
}, 20_000);

test.each([
  "yes but only half",
  "yes?",
  "approve\nif Bo agrees",
  "no problem",
  "no-brainer",
  "not yes",
  "ok",
  "",
])("%j is unclear", (text) => expect(read("approval", text)).toBeUndefined());

test.each([
  ["approval", "No", { decision: "reject" }],
  ["approval", "no: wrong order", { decision: "reject", comment: "wrong order" }],
  ["approval", "Reject wrong order", { decision: "reject", comment: "wrong order" }],
  ["approval", "NO, too much.", { decision: "reject", option: "too_much" }],
  ["approval", "Reject, wrong account", { decision: "reject", comment: "wrong account" }],
  ["approval", "Rejected because it is late", { decision: "reject", comment: "because it is late" }],
  ["approval", "No: why pay twice?", { decision: "reject", comment: "why pay twice?" }],
  ["approval", "No: we cannot go ahead", { decision: "reject", comment: "we cannot go ahead" }],
  ["approval", "No, rejected: too late", { decision: "reject", comment: "too late" }],
  ["approval", "Nein: zu teuer", { decision: "reject", comment: "zu teuer" }],
  ["doubt", "Retry, please", { decision: "retry" }],
  ["question", "Too much", { option: "too_much" }],
  ["question", "yes", { text: "yes" }],
  ["doubt", "Done: ref 7", { decision: "done", result: "ref 7" }],
  ["doubt", "RETRY.", { decision: "retry" }],
  ["doubt", "retry later maybe", undefined],
  ["doubt", "yes", undefined],
])("to a %s, %j means %j", (kind, text, answer) => expect(read(kind, text)).toEqual(answer));
