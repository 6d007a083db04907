import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { mime } from "../support/mail.ts";
import { startOffice } from "./scene.ts";

// Model-written replies by Ana Ruiz to "Refund 500?", each with what must come of it.
const samples = readFileSync(new URL("replies.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

function asHtml(text) {
  const lines = text.split("\n").map((line) => {
    const escaped = line.replace(/^> /, "").replaceAll("<", "&lt;") || "<br>";
    return line.startsWith("> ") ? `<blockquote>${escaped}</blockquote>` : `<div>${escaped}</div>`;
  });
  return lines.join("\n");
}

test.each([
  ["plain text", (text) => text, { From: "Ana Ruiz <ana@example.com>" }],
  ["HTML", asHtml, { From: "ana@example.com", "Content-Type": "text/html; charset=utf-8" }],
])("each sample reply has its effect as %s", async (_, write, headers) => {
  const { ask, hand } = await startOffice();
  for (const { why, kind, text, expect: wanted, keeps = [] } of samples) {
    const { notice, read } = await ask({ kind, subject: "Approve refund?", message: "Refund 500?" });
    await hand(mime(write(text), notice, headers));
    const { status, verdict } = await read();
    expect(status, `${why}: ${text}`).toBe(wanted.startsWith("not ") ? "pending" : wanted);
    for (const part of keeps) expect(verdict.text, why).toContain(part);
    expect(verdict?.text ?? "", why).not.toMatch(/Refund 500|wrote:/);
  }
});

test("the name in the directory signs a reply, and a reminder or an escalation may be quoted", async () => {
  const { ask, hand, arrival } = await startOffice();
  const { read } = await ask({ remindEvery: "1s", timeout: "1d", options: ["fraud"] });
  const reminder = await arrival("Reminder: ");
  const text = `Yes\n\nAna Ruiz\n\n-----Original Message-----\n${reminder.text}`;
  expect(await hand(mime(text, reminder, { From: "ana@example.com" }))).toBe("taken");
  expect(await read()).toMatchObject({ status: "approved" });

  await ask({ escalate: [{ after: "1s", to: ["bo"] }] });
  const escalation = await arrival("escalated", "bo@example.com");
  expect(await hand(mime(`Yes\n\n${escalation.text.replace(/^/gm, "> ")}`, escalation))).toBe("taken");
});
