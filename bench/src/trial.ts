// The process of one trial. It is the driver, and it starts and stops the engine.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Trial } from "./plan.ts";
import { Orders } from "./work/orders.ts";

const workloads = {
  throughput: async () => (await import("./workloads/comparative.ts")).throughput,
  latency: async () => (await import("./workloads/comparative.ts")).latency,
  steps: async () => (await import("./workloads/comparative.ts")).steps,
  waiting: async () => (await import("./workloads/waiting.ts")).waiting,
  scaling: async () => (await import("./workloads/scaling.ts")).scaling,
  growth: async () => (await import("./workloads/growth.ts")).growth,
  crowding: async () => (await import("./workloads/crowding.ts")).crowding,
  tenants: async () => (await import("./workloads/tenants.ts")).tenants,
  archiving: async () => (await import("./workloads/archive.ts")).archiving,
  archive: async () => (await import("./workloads/archive.ts")).archive,
  files: async () => (await import("./workloads/files.ts")).files,
  soak: async () => (await import("./workloads/soak.ts")).soak,
};

// The pipe closes however the harness ends, and leaving through `exit` takes the servers along.
process.stdin.on("close", () => process.exit(1)).resume();
process.setMaxListeners(0);
process.on("uncaughtException", (error) => {
  console.error(error.stack ?? error, error.cause ?? "");
  process.exit(1);
});

async function main(trial: Trial): Promise<void> {
  const orders = new Orders();
  const outcome = await (await workloads[trial.workload]())(trial, orders);
  // These run no orders, and check their own threads.
  if (!["growth", "crowding", "files"].includes(trial.workload))
    console.error(`    checked ${orders.check()} threads`);
  writeFileSync(join(trial.dir, "outcome.json"), JSON.stringify(outcome));
  process.exit(0);
}

// Not awaited: the workloads import what this chunk shares with them, which must have finished loading.
void main(JSON.parse(process.argv[2] ?? ""));
