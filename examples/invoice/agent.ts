import { defineAgent, defineTool } from "holdpoint";
import { z } from "zod";
import { model } from "../model.ts";

const pay = defineTool({
  name: "pay_invoice",
  description: "Pay an invoice by bank transfer",
  parameters: z.object({
    vendor: z.string(),
    number: z.string(),
    iban: z.string(),
    cents: z.int().positive(),
  }),
  // The approver sees the thread's files beside these arguments.
  approval: { message: ({ vendor, cents }) => `Pay ${vendor} ${(cents / 100).toFixed(2)} EUR` },
  execute: ({ vendor, cents }, { files }) =>
    `Pretended to pay ${vendor} ${cents} cents, and to file ${files.map(({ name }) => name).join(", ")}.`,
});

/** Try it with: holdpoint run invoice "Please pay this" --file examples/invoice/invoice.pdf */
export const invoice = defineAgent({
  name: "invoice",
  model, // Or anthropic("claude-sonnet-4-6") from @ai-sdk/anthropic, or google("gemini-flash-latest") from @ai-sdk/google.
  instructions: `You pay invoices. Read the attached invoice, and propose one payment of its total. If there is
no invoice, or you cannot read it, say so and pay nothing. End by saying what was actually done.`,
  tools: [pay],
});
