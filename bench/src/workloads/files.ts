import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { startOpenAiServer } from "../../../test/support/openai-server.ts";
import type { Outcome, Trial } from "../plan.ts";
import { startFleet } from "../services/fleet.ts";
import { residentBytes } from "../services/program.ts";

/** Measures one worker's memory while it runs threads that each have a large PDF of their own. */
export async function files(trial: Trial): Promise<Outcome> {
  const [threads, size] = trial.smoke ? [3, 100_000] : [50, 10_000_000];
  const model = await startOpenAiServer(async ({ messages: [task] }) => {
    model.requests.length = 0;
    await sleep(2_000);
    return { text: String(Buffer.byteLength(task?.files?.[0]?.data ?? "", "base64")) };
  });
  const options = { workers: 1, concurrency: threads, modelUrl: model.url, config: "files-agents" };
  const fleet = await startFleet(trial, options);
  const uploads = [];
  while (uploads.length < threads)
    uploads.push(
      await fleet.client.upload(new File([randomBytes(size)], "scan.pdf", { type: "application/pdf" })),
    );

  const pid = fleet.workers[0]?.pid ?? 0;
  const idleBytes = residentBytes(pid, "VmRSS");
  const beganAt = performance.now();
  const outputs = await Promise.all(
    uploads.map(async (file) => (await fleet.client.start("reader", "Read", { files: [file] })).result()),
  );
  if (outputs.some((output) => output !== String(size)))
    throw new Error("The model did not get a whole file.");
  const figures = { idleBytes, peakBytes: residentBytes(pid, "VmHWM"), ms: performance.now() - beganAt };
  await fleet.stop();
  await model.close();
  return { version: fleet.version, figures };
}
