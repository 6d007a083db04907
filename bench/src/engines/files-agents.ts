// The config that `holdpoint worker` loads for the `files` workload.
import { defineAgent, defineConfig, openaiModel } from "holdpoint";

const model = openaiModel({ model: "stand-in", baseURL: process.env.BENCH_MODEL_URL, apiKey: null });

export default defineConfig({
  agents: [defineAgent({ name: "reader", instructions: "Read the file.", model })],
});
