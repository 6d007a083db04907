import type { Steps } from "./rules.ts";

/** Finds the text of a PDF that stores it uncompressed, as the example's invoice does. */
export function textOfPdf(dataUrl: string): string {
  const source = Buffer.from(dataUrl.slice(dataUrl.indexOf(",") + 1), "base64").toString("latin1");
  return [...source.matchAll(/\(([^()]{1,200})\) Tj/g)].map(([, line]) => line).join("\n");
}

export function* invoiceRules(message: string): Steps<string> {
  const [number, vendor, total, iban] = [
    /^Invoice (.+)/m,
    /^From: (.+)/m,
    /^Total: ([\d.]+)/m,
    /^IBAN: (.+)/m,
  ].map((pattern) => pattern.exec(message)?.[1]);
  if (!number || !vendor || !total || !iban)
    return "I am no LLM, and can read only examples/invoice/invoice.pdf. Set OPENAI_API_KEY to use a real model.";
  return yield {
    tool: "pay_invoice",
    args: { vendor, number, iban, cents: Math.round(Number(total) * 100) },
  };
}
