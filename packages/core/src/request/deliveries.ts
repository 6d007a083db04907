import { limits } from "../limits.ts";
import type { Delivery, Receipt, RequestState } from "./state.ts";
import type { Recipient } from "./terms.ts";

export type DeliveryEvent =
  /** `stage` is absent if a caller added the recipients, instead of the request's rule. */
  | { type: "recipients_found"; at: number; stage?: number; recipients: Recipient[]; note?: string }
  | { type: "delivery_succeeded"; at: number; index: number; round: number; receipt?: Receipt }
  /** Without `retryAt`, this route is abandoned and the recipient's next route is tried. */
  | { type: "delivery_failed"; at: number; index: number; round: number; error: string; retryAt?: number }
  /** The channel took the message, and found out later that it did not arrive. */
  | { type: "delivery_bounced"; at: number; index: number; channel: string; error: string };

export function reduceDeliveries(request: RequestState, event: DeliveryEvent): RequestState {
  const pending = request.status === "pending";
  if (event.type === "recipients_found") return pending ? addRecipients(request, event) : request;
  const old = request.deliveries[event.index];
  if (!old || old.status === "failed") return request;
  const withDelivery = (delivery: Delivery): RequestState => {
    return { ...request, deliveries: request.deliveries.with(event.index, delivery) };
  };

  if (event.type === "delivery_bounced") {
    if (!pending || old.routes[0]?.channel !== event.channel) return request;
    return withDelivery(nextRoute({ ...old, round: old.round + 1, reached: undefined }, event.error));
  }
  if (old.status !== "pending") return request;
  if (event.type === "delivery_succeeded") {
    const { receipt = old.receipt } = event;
    // If a new round began while this notice was being sent, the delivery stays pending so that it is sent again.
    const status = event.round === old.round || (!pending && !receipt) ? "sent" : "pending";
    return withDelivery({ ...old, status, receipt, reached: true, error: undefined, retryAt: undefined });
  }
  if (event.round !== old.round) return request;
  const { error, retryAt } = event;
  if (retryAt !== undefined) return withDelivery({ ...old, attempts: old.attempts + 1, error, retryAt });
  return withDelivery(pending ? nextRoute(old, error) : { ...old, status: "failed", error });
}

/** Starts a new round for the deliveries that `which` picks, so that their recipients get another notice. */
export function notifyAgain(
  request: RequestState,
  reason: Delivery["reason"],
  which: (delivery: Delivery) => boolean,
): RequestState {
  const deliveries = request.deliveries.map((delivery): Delivery => {
    if (!which(delivery)) return delivery;
    return {
      ...delivery,
      status: "pending",
      reason,
      round: delivery.round + 1,
      attempts: 0,
      retryAt: undefined,
    };
  });
  return { ...request, deliveries };
}

function addRecipients(
  request: RequestState,
  { stage, recipients, note }: Extract<DeliveryEvent, { type: "recipients_found" }>,
): RequestState {
  if (stage !== undefined && stage !== request.stage) return request;
  const added = recipients.map((recipient): Delivery => {
    const delivery = {
      ...recipient,
      reason: stage === 0 ? "opened" : "escalated",
      note,
      round: 0,
      attempts: 0,
    } as const;
    if (recipient.routes.length > 0) return { ...delivery, status: "pending" };
    return { ...delivery, status: "failed", error: "There is no channel to reach them by." };
  });
  const deliveries = [...request.deliveries, ...added].slice(0, limits.recipients);
  return { ...request, deliveries, stage: stage === undefined ? request.stage : stage + 1 };
}

function nextRoute(delivery: Delivery, error: string): Delivery {
  if (delivery.routes.length <= 1) return { ...delivery, status: "failed", error };
  const routes = delivery.routes.slice(1);
  return {
    ...delivery,
    routes,
    status: "pending",
    attempts: 0,
    error,
    retryAt: undefined,
    receipt: undefined,
  };
}
