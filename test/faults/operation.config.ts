import { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { defineConfig, defineTool, defineWorkflow } from "holdpoint";
import { z } from "zod";

// A clock that is wrong by SKEW_MS, as on a machine without time synchronisation.
const realNow = Date.now;
if (process.env.SKEW_MS) Date.now = () => realNow() + Number(process.env.SKEW_MS);

const tool = (name, execute) =>
  defineTool({ name, description: name, parameters: z.looseObject({}), execute });
const tools = {
  hold: tool("hold", async ({ gate }) => {
    console.log("holding");
    while (!existsSync(gate)) await sleep(10);
    return "released";
  }),
  leaky: tool("leaky", () => {
    setTimeout(() => new EventEmitter().emit("error", new Error("socket hang up")), 50);
    return "sent";
  }),
};

/** Its input names a tool and is that tool's arguments, or else says how long to sleep. */
const job = defineWorkflow({
  name: "job",
  input: z.looseObject({}),
  tools: Object.values(tools),
  run: (input, step) =>
    input.tool ? step.tool("it", tools[input.tool], input) : step.sleep("nap", input.sleep),
});

export default defineConfig({ agents: [job], retention: process.env.RETENTION });
