import { setTimeout as sleep } from "node:timers/promises";
import { type Model, openaiModel } from "holdpoint";

const standIn: Model = {
  name: "rule-based-stand-in-no-llm",
  async respond({ messages, onText }) {
    const last = messages.at(-1);
    const [, dollars, orderId] = /\$?(\d+).*?\b([A-Z]-\d+)/.exec(last?.text ?? "") ?? [];
    if (last?.role === "user" && orderId)
      return {
        text: "",
        calls: [{ tool: "refund", args: { input: { orderId, dollars: Number(dollars) } } }],
      };
    const text =
      last?.role === "tool" ? last.text : 'I am a few rules, and no LLM. Try "Refund $49 for order A-1001".';
    for (const word of text.split(/(?= )/)) onText(await sleep(30, word));
    return { text, calls: [] };
  },
};

/** Your model if you have set a key. Otherwise a stand-in, so that the example runs without one. */
export const model: Model = process.env.OPENAI_API_KEY
  ? openaiModel({ model: process.env.OPENAI_MODEL || "gpt-5.4-mini" })
  : standIn;
