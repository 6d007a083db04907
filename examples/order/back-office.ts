// A fictional warehouse and bank. In a workflow of your own, these are your stock system and your payment provider.
import { appendFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";

const entry = z.object({ id: z.string(), action: z.string(), orderId: z.string() });
type Entry = z.infer<typeof entry>;

/** An error that passes by itself, as an HTTP 503 does. */
export class Unavailable extends Error {}

function ledger(): string {
  return join(process.env.EXAMPLE_DATA_DIR || ".holdpoint/example", "orders.jsonl");
}

export function isRecorded(id: string): boolean {
  const lines = existsSync(ledger()) ? readFileSync(ledger(), "utf8").split("\n").slice(0, -1) : [];
  return lines.some((line) => entry.parse(JSON.parse(line)).id === id);
}

/** Carries out an action, unless one with this id has been carried out already. */
export function record(action: Entry): { id: string } {
  if (!isRecorded(action.id)) {
    mkdirSync(dirname(ledger()), { recursive: true });
    appendFileSync(ledger(), `${JSON.stringify(action)}\n`, { flush: true });
  }
  return { id: action.id };
}
