import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineConfig, defineTool, defineWorkflow } from "holdpoint";
import { z } from "zod";
import { Unavailable } from "../../examples/order/back-office.ts";
import { order } from "../../examples/order/workflow.ts";

// The example's workflow and tools, with faults. Every attempt is written to a ledger. A thread's metadata says in which
// tool its worker dies, before or after the effect, and which tool throws.

const ledger = join(process.env.EXAMPLE_DATA_DIR, "attempts.jsonl");

function isFirstTime(line) {
  const text = `${JSON.stringify(line)}\n`;
  const isNew = !existsSync(ledger) || !readFileSync(ledger, "utf8").includes(text);
  appendFileSync(ledger, text);
  return isNew;
}

function withFaults(tool) {
  return defineTool({
    ...tool,
    // Nothing here is awaited, so that no two faults can fall into one kill.
    execute(args, context) {
      const { dieBefore, dieAfter, outageIn, errorIn } = context.metadata;
      const isFirst = isFirstTime({ orderId: args.orderId, action: tool.name });
      if (isFirst && dieBefore === tool.name) process.kill(process.pid, "SIGKILL");
      if (isFirst && outageIn === tool.name) throw new Unavailable("Try later.");
      if (errorIn === tool.name) throw new Error("It cannot be done.");
      const result = tool.execute(args, context);
      isFirstTime({ orderId: args.orderId, action: `${tool.name} returned` });
      if (isFirst && dieAfter === tool.name) process.kill(process.pid, "SIGKILL");
      return result;
    },
  });
}

const screen = defineTool({
  name: "screen",
  description: "Check an order for fraud",
  parameters: z.object({ orderId: z.string() }),
  repeatable: true,
  execute: () => "clean",
});

const first = defineWorkflow({ ...order, tools: order.tools.map(withFaults) });

/** Version 2 adds a step before the payment. */
const second = defineWorkflow({
  ...first,
  tools: [...first.tools, withFaults(screen)],
  run(input, step, context) {
    const tool = async (name, used, args) => {
      if (name === "pay") await step.tool("screen", screen, { orderId: input.orderId });
      return step.tool(name, used, args);
    };
    return order.run(input, { ...step, tool }, context);
  },
});

export default defineConfig({ agents: [process.env.VERSION === "2" ? second : first] });
