import { defineWorkflow, StepError } from "holdpoint";
import { z } from "zod";
import { pay, recall, release, reserve } from "./tools.ts";

const settlement = z.object({ ok: z.boolean() });

export const order = defineWorkflow({
  name: "order",
  input: z.object({
    orderId: z.string(),
    customer: z.string(),
    item: z.string(),
    cents: z.int().positive(),
    signOffSeconds: z.int().positive().default(86_400),
  }),
  tools: [reserve, release, pay, recall],
  // One customer's orders go one at a time, so that whoever signs off knows how the last one ended.
  concurrency: { key: ({ input }) => input.customer, limit: 1 },
  async run({ orderId, customer, item, cents, signOffSeconds }, step) {
    const giveUp = async (reason: string): Promise<{ status: string; reason?: string }> => {
      await step.rollBack();
      return { status: "undone", reason };
    };
    try {
      // Each undo step is noted before its action, so that a cancel also undoes an action that it has cut off.
      step.undo("release", release, { orderId });
      await step.tool("reserve", reserve, { orderId, item });

      const signOff = await Promise.race([
        step.approve("sign-off", `Pay €${(cents / 100).toFixed(2)} for ${item}, ordered by ${customer}?`),
        step.sleep("deadline", `${signOffSeconds}s`),
      ]);
      if (!signOff?.approved) return giveUp(signOff ? "It was rejected." : "Nobody signed off in time.");

      step.undo("recall", recall, { orderId });
      await step.tool("pay", pay, { orderId, cents });

      // The handler of the bank's webhook calls client.thread(id).signal("settled", { ok }).
      const bank = await step.waitFor("bank", { signal: "settled", schema: settlement, timeout: "3d" });
      if (!bank?.ok) return giveUp(bank ? "The bank declined." : "The bank did not answer.");
      return { status: "paid" };
    } catch (error) {
      if (!(error instanceof StepError)) throw error;
      return giveUp(`The step "${error.step}" failed.`);
    }
  },
});
