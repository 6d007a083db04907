// The agents of half-written.jsonl. `paid` lists the payments that this process has made.
import { defineAgent, defineConfig, defineTool } from "holdpoint";
import { z } from "zod";

export const paid = [];

const payment = {
  description: "Pay out",
  parameters: z.object({ cents: z.number().int() }),
  execute({ cents }) {
    paid.push(cents);
    return `paid ${cents}`;
  },
};
const pay = defineTool({ ...payment, name: "pay", approval: true });
const payUnlessStopped = defineTool({
  ...payment,
  name: "pay_unless_stopped",
  approval: { timeout: "10m", onTimeout: "approve" },
});
const work = defineTool({
  name: "work",
  description: "Keeps a worker on the thread while the data is made",
  parameters: z.object({}),
  repeatable: true,
  execute: () => (process.env.FIXTURE === "make" ? new Promise(() => {}) : "worked"),
});

/** Makes the calls that its input lists, then repeats the last thing that it was told. */
const model = {
  name: "obedient",
  respond: async ({ messages }) =>
    messages.length > 1
      ? { text: messages.at(-1).text, calls: [] }
      : { text: "", calls: JSON.parse(messages[0].text) },
};

const clerk = defineAgent({
  name: "clerk",
  model,
  instructions: "Obey.",
  tools: [pay, payUnlessStopped, work],
});
const boss = defineAgent({ name: "boss", model, instructions: "Delegate.", tools: [clerk] });

export default defineConfig({ agents: [boss, clerk] });
