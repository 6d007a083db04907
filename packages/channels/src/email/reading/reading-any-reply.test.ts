import fc from "fast-check";
import { expect, test } from "vitest";
import { decisionOn, headers, quotes, read, request } from "../../../test/replies.ts";

test("a condition at any place of any reply keeps it from approving, and stays in an answer", async () => {
  const condition = fc.oneof(
    fc.constantFrom(
      "only half",
      "Amount: 250",
      "[AR] 250",
      "tylko połowę",
      "半分だけ",
      "From: Marketing",
      "€",
      "👎",
    ),
    fc.integer({ min: 251, max: 499 }).map(String),
    fc.stringMatching(/^[a-z]{3,8}q[a-z]$/),
  );
  const reply = fc.tuple(
    fc.constantFrom("Yes", "Hi,\n\nApproved, thanks\n\nBest regards,\nAna López\n\nSent from my iPhone"),
    fc.constantFrom(...quotes),
  );
  const layout = fc.constantFrom(" % ", "\n%\n", "\n\n%\n\n", "\n> %\n", "\n-- \n%\n");
  await fc.assert(
    fc.asyncProperty(reply, condition, layout, fc.nat(), async (parts, words, around, place) => {
      const whole = `${parts.join("\n\n")}\n`;
      const gaps = [0, ...[...whole.matchAll(/\s/g)].map(({ index }) => index)];
      const at = gaps[place % gaps.length];
      const text = whole.slice(0, at) + around.replace("%", words) + whole.slice(at);
      expect(await decisionOn({ text }), text).not.toBe("approve");
      expect((await read({ text })).text, text).toContain(words);
    }),
    { numRuns: 2_000 },
  );
});

test("a reply of any one thing, as long as it may be, is read in good time", async () => {
  const large = { ...request, call: { tool: "refund", args: { list: Array(6_000).fill(0) } } };
  const pieces = [
    " ",
    "\n",
    "a",
    "a\n",
    "> 0,\n",
    "0, ",
    "-",
    "<",
    "a@",
    "Ana ",
    "Ana\n",
    "From: Holdpoint\n",
    "<http://a>",
  ];
  for (const piece of [
    ...pieces,
    "Review and answer http://a\n",
    `${"a@".repeat(140)}:\n`,
    "[cid:",
    "Thanks, ",
    `${"A ".repeat(20)}\n`,
  ]) {
    const filler = piece.repeat(piece.includes("\n") ? 19_000 : 1_000_000 / piece.length);
    for (const text of [`Yes\n${filler}\nhalf`, `Yes\n${headers}\n${filler}\nhalf`]) {
      expect(await decisionOn({ text }, large)).toBeUndefined();
    }
  }
});
