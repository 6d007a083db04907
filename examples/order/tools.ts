import { defineTool } from "holdpoint";
import { z } from "zod";
import { isRecorded, record, Unavailable } from "./back-office.ts";

const orderId = z.string();

// The warehouse honours idempotency keys, so its tools may run again unasked after a crash or an outage.
const warehouse = { repeatable: true, retryOn: (error: unknown): boolean => error instanceof Unavailable };

export const reserve = defineTool({
  name: "reserve",
  description: "Set an order's item aside",
  parameters: z.object({ orderId, item: z.string() }),
  ...warehouse,
  execute: ({ orderId }, { idempotencyKey: id }) => record({ id, action: "reserve", orderId }),
});

export const release = defineTool({
  name: "release",
  description: "Put an order's item back on the shelf",
  parameters: z.object({ orderId }),
  ...warehouse,
  execute: ({ orderId }, { idempotencyKey: id }) => record({ id, action: "release", orderId }),
});

// A payment is never simply repeated. After a crash, `reconcile` asks the bank whether it was made.
export const pay = defineTool({
  name: "pay",
  description: "Ask the bank to pay for an order. The bank reports the outcome later, by webhook",
  parameters: z.object({ orderId, cents: z.int().positive() }),
  execute: ({ orderId }, { idempotencyKey: id }) => record({ id, action: "pay", orderId }),
  reconcile: (_, { idempotencyKey: id }) =>
    isRecorded(id) ? { decision: "done", result: { id } } : { decision: "retry" },
});

export const recall = defineTool({
  name: "recall",
  description: "Stop or take back an order's payment, if there is one",
  parameters: z.object({ orderId }),
  repeatable: true,
  retryOn: true,
  execute: ({ orderId }, { idempotencyKey: id }) => record({ id, action: "recall", orderId }),
});
