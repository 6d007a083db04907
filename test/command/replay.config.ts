import { appendFileSync } from "node:fs";
import { defineAgent, defineConfig, defineTool, defineWorkflow } from "holdpoint";
import { z } from "zod";

/** A config with one change, which the command takes from CHANGE. Tools and models write to the file RAN. */
export function configWith(change = "") {
  const ran = () => process.env.RAN && appendFileSync(process.env.RAN, "ran");
  const cents = { refuses: z.number().max(10), fills: z.number().transform((given) => given * 2) }[change];
  const pay = defineTool({
    name: change === "tool gone" ? "transfer" : "pay",
    description: "Pay",
    parameters: z.object({ cents: cents ?? z.number() }),
    approval: { quorum: change === "stricter call" ? 2 : 1 },
    execute: ran,
  });
  const book = defineTool({
    name: "book",
    description: "Book",
    parameters: z.object({ seat: z.string() }),
    execute: ran,
  });
  const model = (calls) => ({ name: "fixed", respond: async () => ran() || { text: "Done.", calls } });
  const clerk = defineAgent({
    name: change === "renamed" ? "cashier" : "clerk",
    model: model([{ tool: "pay", args: { cents: 4900 } }]),
    instructions: "Pay.",
    tools: [pay],
  });
  const boss = defineAgent({
    name: "boss",
    model: model([{ tool: "clerk", args: { input: "Pay" } }]),
    instructions: "Delegate.",
    tools: [clerk],
  });
  const author = defineAgent({
    name: "author",
    model: model([]),
    instructions: "Write.",
    review: { quorum: change === "stricter review" ? 2 : 1 },
  });
  const trip = defineWorkflow({
    name: change === "top renamed" ? "journey" : "trip",
    tools: [book],
    async run(_, step) {
      if (process.env.RAN) console.log("Noise from the workflow");
      await step.tool("book", book, { seat: change === "other seat" ? "2B" : "1A" });

      const rules = {
        stricter: { quorum: 2 },
        "not the requester": { excludeRequester: true },
        "no silence": { timeout: "1d" },
      };
      const rule = rules[change] ?? { timeout: "1d", onTimeout: "approve" };
      await step.approve("sign-off", change === "reworded" ? "Really go?" : "Go?", rule);
      if (change === "added") await step.tool("second", book, { seat: "3C" });
      if (change === "unlisted") await step.tool("pay", pay, { cents: 1 });
    },
  });
  return defineConfig({ agents: [trip, boss, author] });
}

export default configWith(process.env.CHANGE);
