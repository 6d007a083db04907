// One file that the tools and the driver append to from any process, so its order is the order of events.
import { openSync, readFileSync, writeSync } from "node:fs";

export type Deed = "look_up" | "approve" | "refund";

let descriptor: number | undefined;

export function ledgerFile(): string {
  const file = process.env.BENCH_LEDGER;
  if (!file) throw new Error("BENCH_LEDGER is not set: start the benchmark with `npm run bench`.");
  return file;
}

export function note(orderId: string, deed: Deed): void {
  descriptor ??= openSync(ledgerFile(), "a");
  writeSync(descriptor, `${orderId} ${deed}\n`);
}

/** Throws unless each order saw exactly the deeds that are due to it, in their order. */
export function checkLedger(
  due: ReadonlyMap<string, readonly Deed[]>,
  ledger: string = readFileSync(ledgerFile(), "utf8"),
): void {
  const done = new Map<string, string>();
  for (const line of ledger.split("\n").filter(Boolean)) {
    const [orderId = "", deed = ""] = line.split(" ");
    done.set(orderId, done.has(orderId) ? `${done.get(orderId)} ${deed}` : deed);
  }
  for (const orderId of new Set([...due.keys(), ...done.keys()])) {
    const [wanted, seen] = [due.get(orderId)?.join(" ") ?? "", done.get(orderId) ?? ""];
    if (seen !== wanted)
      throw new Error(
        `${orderId} should have seen "${wanted.slice(0, 80)}", and saw "${seen.slice(0, 80)}".`,
      );
  }
}
