import { defineAgent, defineConfig, defineTool, defineWorkflow } from "holdpoint";
import { z } from "zod";
import { accounts } from "@/lib/accounts";
import { model } from "@/lib/model";

const refundOf = z.object({ orderId: z.string(), dollars: z.number().positive() });

const pay = defineTool({
  name: "pay",
  description: "Send money back to the customer",
  parameters: refundOf,
  // Each tenant has its own group of this name.
  approval: {
    from: ["group:staff"],
    message: ({ orderId, dollars }) => `Refund $${dollars} for order ${orderId}`,
  },
  execute: ({ dollars }, { tenant, approval }) => {
    console.log(`Paid $${dollars} for ${tenant}, signed off by ${approval?.by}`);
    return `Refunded $${dollars}.`;
  },
});

/** The two gates are in code, so that no model can skip one. */
const refund = defineWorkflow({
  name: "refund",
  description: "Refund an order. The customer confirms, and then a member of staff signs it off",
  input: refundOf,
  tools: [pay],
  async run(input, step, { requester = "" }) {
    const question = `Do you want $${input.dollars} back for order ${input.orderId}?`;
    const { approved } = await step.approve("confirm", question, { from: [requester] });
    return approved ? step.tool("pay", pay, input) : "Nothing was refunded.";
  },
});

const support = defineAgent({
  name: "support",
  model,
  instructions:
    "You handle support for a shop. Use the refund tool for refunds, and say what was actually done.",
  tools: [refund],
});

export default defineConfig({
  agents: [support],
  // Only staff are in the directory. A customer needs nothing but a token.
  humans: accounts
    .filter(({ isStaff }) => isStaff)
    .map(({ id, name, tenant }) => ({ id, name, tenant, groups: ["staff"] })),
  tenantLimits: { concurrency: 5 },
});
