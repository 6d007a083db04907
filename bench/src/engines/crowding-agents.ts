// The config that `holdpoint worker` loads for the `crowding` workload.
import { setTimeout as sleep } from "node:timers/promises";
import { defineAgent, defineConfig, defineWorkflow } from "holdpoint";

/** Its model takes a second, so that tasks pile up. */
const slow = defineAgent({
  name: "slow",
  instructions: "Take your time.",
  model: { name: "slow", respond: () => sleep(1_000, { text: "Done", calls: [] }) },
});

const quick = defineWorkflow({ name: "quick", tools: [], run: async () => "Done" });

export default defineConfig({ agents: [slow, quick] });
