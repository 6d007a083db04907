import { readFileSync } from "node:fs";
import { runThread } from "holdpoint/testing";
import { expect, test } from "vitest";
import { invoice } from "./agent.ts";

test("the payment on an invoice waits for a person, who is shown the invoice", async () => {
  const pdf = readFileSync(new URL("invoice.pdf", import.meta.url));
  const files = [new File([pdf], "invoice.pdf", { type: "application/pdf" })];
  const thread = await runThread(invoice, "Please pay this", { files });
  expect(thread.requests).toMatchObject([
    { message: "Pay Example Paper Ltd 1249.50 EUR", files: [{ name: "invoice.pdf", size: pdf.length }] },
  ]);
  await thread.answer("approve");
  expect(thread.output).toBe("Pretended to pay Example Paper Ltd 124950 cents, and to file invoice.pdf.");
});
