import { setTimeout as sleep } from "node:timers/promises";
import { callRoute, type Transport } from "@holdpoint/client";
import type { Page, ThreadView } from "@holdpoint/core";
import { commandLine } from "../process/connect.ts";
import { leavePrompt } from "./ask.ts";
import { oneLine } from "./print.ts";

const pollMs = 1_000;
const maxThreads = 50;

/**
 * Says on standard error what a thread or one of its descendants needs, where no answer in the terminal can give it.
 * A descendant's wait is not in the thread's own events, so this polls. It never resolves.
 */
export async function explainWaits(transport: Transport, id: string, signal: AbortSignal): Promise<never> {
  const said = new Set<string>();
  for (;;) {
    await sleep(pollMs, undefined, { signal });
    // The narrator follows the same server, and reports it if that stays away.
    for (const hint of await hintsOfFamily(transport, id).catch(() => [])) {
      if (said.has(hint)) continue;
      said.add(hint);
      leavePrompt();
      console.error(oneLine(hint));
    }
  }
}

export async function hintsOfFamily(transport: Transport, id: string): Promise<string[]> {
  const family = [await callRoute<ThreadView>(transport, `/v1/threads/${encodeURIComponent(id)}`)];
  // The loop also visits the threads that it adds.
  for (const { id: parentId, waitingFor } of family) {
    if (!waitingFor?.includes("child") || family.length >= maxThreads) continue;
    const query = { parentId, status: "waiting", limit: maxThreads };
    family.push(...(await callRoute<Page<ThreadView>>(transport, "/v1/threads", { query })).data);
  }
  return family.flatMap(hintsFor);
}

function hintsFor({ id, signals = [], warnings = [] }: ThreadView): string[] {
  const howToSend = (name: string): string =>
    `Thread ${id} waits for the signal "${name}". Send it with: ${commandLine(`threads signal ${id} ${name}`)} [JSON]`;
  return [...signals.map(howToSend), ...warnings];
}
