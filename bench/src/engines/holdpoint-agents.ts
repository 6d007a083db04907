// The config that `holdpoint worker` loads.
import {
  type Config,
  defineAgent,
  defineConfig,
  defineTool,
  type Model,
  type ModelReply,
  openaiModel,
} from "holdpoint";
import { z } from "zod";
import { decide, execute } from "../work/agent.ts";

const lookUp = defineTool({
  name: "look_up",
  description: "Read one page of an order's history",
  parameters: z.object({ orderId: z.string(), page: z.number().int() }),
  repeatable: true,
  execute: (args) => execute({ tool: "look_up", args }),
});

const refund = defineTool({
  name: "refund",
  description: "Return money to a customer",
  parameters: z.object({ orderId: z.string(), cents: z.number().int() }),
  approval: true,
  execute: (args) => execute({ tool: "refund", args }),
});

const inProcess: Model = {
  name: "in-process",
  async respond({ messages }): Promise<ModelReply> {
    const last = messages.at(-1);
    const decision = decide(
      JSON.parse(messages[0]?.text ?? ""),
      last?.role === "tool" ? last.text : undefined,
    );
    return "text" in decision ? { text: decision.text, calls: [] } : { text: "", calls: [decision] };
  },
};

const baseURL = process.env.BENCH_MODEL_URL;

const support = defineAgent({
  name: "support",
  model: baseURL ? openaiModel({ model: "gpt-5.4-mini", baseURL, apiKey: "stand-in" }) : inProcess,
  instructions: "Look the order up, then refund it.",
  tools: [lookUp, refund],
  maxSteps: 10_000,
});

const config: Config = defineConfig({ agents: [support] });
export default config;
