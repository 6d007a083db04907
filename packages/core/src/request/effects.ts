import { limits } from "../limits.ts";
import { type Delivery, expiryOf, type RequestState } from "./state.ts";

export type RequestEffect = { id: string; notBefore?: number } & (
  | { type: "remind" | "expire" }
  | { type: "find_recipients"; stage: number }
  | { type: "deliver"; index: number; delivery: Delivery }
);

export function effectsOfRequest(request: RequestState): RequestEffect[] {
  const { status, rule, stage, createdAt, reminders } = request;
  const effects: RequestEffect[] = [];
  request.deliveries.forEach((delivery, index) => {
    // Once the request is settled, the only work left is to update notices that were already sent.
    if (delivery.status !== "pending" || (status !== "pending" && !delivery.receipt)) return;
    effects.push({ type: "deliver", id: `deliver:${index}`, index, delivery, notBefore: delivery.retryAt });
  });
  if (status !== "pending") return effects;

  const afterMs = stage === 0 ? 0 : rule.escalate?.[stage - 1]?.afterMs;
  if (afterMs !== undefined) {
    effects.push({
      type: "find_recipients",
      id: `find:${stage}`,
      stage,
      notBefore: afterMs && createdAt + afterMs,
    });
  }
  if (rule.remindEveryMs !== undefined && (reminders?.count ?? 0) < limits.reminders) {
    effects.push({
      type: "remind",
      id: "remind",
      notBefore: (reminders?.lastAt ?? createdAt) + rule.remindEveryMs,
    });
  }
  const expiry = expiryOf(request);
  if (expiry !== undefined) effects.push({ type: "expire", id: "expire", notBefore: expiry });
  return effects;
}
