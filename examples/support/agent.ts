import { defineAgent, defineTool } from "holdpoint";
import { z } from "zod";
import { model } from "../model.ts";
import { findRefund, lookUpOrder, refundOrder } from "./shop.ts";

const orderId = z.string().describe("Such as A-1001");

const lookUp = defineTool({
  name: "look_up_order",
  description: "Get an order's item, status and total, and how much of it can still be refunded",
  parameters: z.object({ orderId }),
  readOnly: true, // After a crash it simply runs again.
  execute: ({ orderId }) => lookUpOrder(orderId),
});

const refund = defineTool({
  name: "refund",
  description: "Return money to the customer of an order",
  parameters: z.object({ orderId, cents: z.number().int().positive(), note: z.string().optional() }),
  approval: true, // The thread stops here, for as long as it takes, until a person decides.
  execute: (args, { idempotencyKey }) => refundOrder({ id: idempotencyKey, ...args }),
  // After a crash in mid-call, the shop's books say what happened. Without this, a person would be asked.
  reconcile: (_args, { idempotencyKey }) => {
    const result = findRefund(idempotencyKey);
    return result ? { decision: "done", result } : { decision: "retry" };
  },
});

export const support = defineAgent({
  name: "support",
  model,
  instructions: `You handle support for a small shop. Look an order up before you refund it, and refund no
more than is left. If you need a fact such as the order number, ask for it. A person reviews each refund: if
they reject it, do not try again. End by saying what was actually done.`,
  tools: [lookUp, refund],
});
