// Measures how soon a killed worker's threads move again, on default settings: `npm run chaos:recovery`.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { startOpenAiServer } from "../support/openai-server.ts";
import { createCluster } from "./cluster.ts";

const cli = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));
const rounds = 5;
const threads = 50;
const targetMs = 4_000;
/** A lease is renewed every 2.5 s, so the kills are spread over that time. */
const staggerMs = 500;

async function until(what: string, isSo: () => boolean): Promise<void> {
  for (const since = Date.now(); !isSo(); await sleep(20)) {
    if (Date.now() - since > 60_000) throw new Error(`Gave up waiting until ${what}.`);
  }
}

/** From the kill until the model has been asked again for the last of the worker's threads. */
async function recoveryMs(round: number): Promise<number> {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-recovery-"));
  const [asked, askedAgain] = [new Set<string>(), new Set<string>()];
  const model = await startOpenAiServer(({ messages: [{ text }] }) => {
    (asked.has(text) ? askedAgain : asked).add(text);
    return askedAgain.has(text) ? { text: "Done" } : new Promise(() => {});
  });
  const cluster = await createCluster({ cli, dir, modelUrl: model.url });
  try {
    const [doomed, survivor] = cluster.workers;
    await Promise.all([doomed.start(), cluster.servers[0].start()]);
    for (let n = 0; n < threads; n++)
      await cluster.api("POST", "/v1/threads", { agent: "chat", input: `order-${n}` });
    await until("the first worker has every thread", () => asked.size === threads);
    await survivor.start();
    await sleep(round * staggerMs);
    if (askedAgain.size > 0) throw new Error("A thread moved before its worker was killed.");

    const killedAt = Date.now();
    await doomed.kill();
    await until("every thread has moved again", () => askedAgain.size === threads);
    return Date.now() - killedAt;
  } finally {
    await cluster.close();
    await model.close();
    rmSync(dir, { recursive: true });
  }
}

for (let round = 0; round < rounds; round++) {
  const ms = await recoveryMs(round);
  console.log(`All ${threads} threads moved again within ${(ms / 1000).toFixed(1)} s of the kill`);
  if (ms > targetMs) process.exitCode = 1;
}
if (process.exitCode) console.log(`That misses the target of ${targetMs / 1000} s.`);
