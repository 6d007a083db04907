import { once } from "node:events";
import { rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";
import { z } from "zod";
import { bundle } from "./bundle.ts";
import { faults } from "./faults.ts";

const text = { type: "string" } as const;
const count = z.coerce.number().int().positive();
const { data: options, error } = z
  .object({
    seed: count.default(1),
    threads: count.default(1_000_000),
    jobs: count.default(availableParallelism()),
    fault: z.enum(Object.keys(faults)).optional(),
  })
  .safeParse(parseArgs({ options: { seed: text, threads: text, jobs: text, fault: text } }).values);
if (error) {
  console.error(z.prettifyError(error));
  process.exit(2);
}

const job = `
  const { parentPort, workerData: { file, fault, ...share } } = require("node:worker_threads");
  globalThis.fault = fault;
  const onProgress = (threads) => console.error(\`Seeds from \${share.seed}: \${threads} threads\`);
  import(file).then(async ({ simulate }) => parentPort.postMessage(await simulate({ ...share, onProgress })));
`;

const { seed, threads, fault } = options;
const jobs = Math.min(options.jobs, Math.ceil(threads / 1_000));
const folder = await bundle({ withFaults: fault !== undefined });
process.on("exit", () => rmSync(folder, { recursive: true }));
const beganAt = performance.now();
const shares = await Promise.all(
  Array.from({ length: jobs }, async (_, index) => {
    const share = { seed: seed + index, stride: jobs, threads: Math.ceil(threads / jobs) };
    const workerData = { file: join(folder, "stories.mjs"), fault, ...share };
    const [totals] = await once(new Worker(job, { eval: true, workerData }), "message");
    if (!totals.failure) return totals;
    const again = `npm run simulate -- --seed ${totals.failure.seed} --threads 1${fault ? ` --fault ${fault}` : ""}`;
    console.log(
      `${totals.failure.story}\n\nFound after ${totals.threads} threads. To see it again: ${again}`,
    );
    process.exit(1);
  }),
);
const sum = (field) => shares.reduce((total, share) => total + share[field], 0);
const seconds = Math.round((performance.now() - beganAt) / 1_000);
console.log(
  `No promise was broken: ${sum("threads")} threads in ${sum("stories")} stories, with ${sum("requests")} requests and ${sum("runs")} calls, in ${seconds} s.`,
);
