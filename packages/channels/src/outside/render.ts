import type { JsonObject, RequestView } from "@holdpoint/core";
import { outcomeOf } from "../wording.ts";
import type { FunctionCall, HumanContact, Kept, MessageEnvelope } from "./shapes.ts";

type Status = NonNullable<FunctionCall["status"] | HumanContact["status"] | MessageEnvelope["status"]>;

/** Returns the object that the agent sent, with the request's status added. Polls and webhooks both use it. */
export function outsideObject({ kind, object }: Kept, request: RequestView): object {
  const { createdAt, settledAt, verdict } = request;
  const by = verdict?.by.at(-1);
  const status: Status = {
    requested_at: createdAt,
    responded_at: settledAt,
    user_info: by === undefined ? undefined : { id: by },
    failed_validation_details: failureDetailsOf(request),
  };
  return {
    ...object,
    status: request.status === "pending" ? status : { ...status, ...finalStatusOf(kind, request) },
  };
}

/** HumanLayer's SDK polls until it sees `approved` or a response with text, so every outcome must set one of them. */
function finalStatusOf(kind: Kept["kind"], request: RequestView): Status {
  const { status, verdict } = request;
  if (kind === "function_call") {
    const approved = status === "approved";
    // The Python SDK refuses a rejection without a comment.
    const comment = verdict?.comment || (approved ? undefined : (verdict?.option ?? outcomeOf(request)));
    return { approved, comment, reject_option_name: verdict?.option };
  }
  const text = verdict?.text || outcomeOf(request);
  if (kind === "message") return { humanMessage: text, response: verdict?.result };
  return { response: text, response_option_name: verdict?.option };
}

/** Says that no person has answered, and why, in a form for programs. `finalStatusOf` says it in words for a model. */
function failureDetailsOf({ status, delivery, deliveries }: RequestView): JsonObject | undefined {
  if (status === "expired" || status === "withdrawn") return { reason: status };
  if (status !== "pending" || delivery !== "failed") return undefined;
  return { reason: "undelivered", errors: deliveries.flatMap(({ error }) => error ?? []) };
}
