import { createHmac } from "node:crypto";
import { HoldpointError } from "@holdpoint/core";
import type { Inbound, Incoming } from "../channel.ts";
import { sameSecret } from "../same-secret.ts";
import type { SlackApi } from "./api.ts";
import { takeEvent } from "./events.ts";
import { interact } from "./interactions.ts";

const windowSeconds = 300;
/** Slack waits only 3 seconds for a response. */
const deadlineMs = 2_500;

/** Handles both events and interactions, which Slack sends to the same URL. */
export async function receive(
  incoming: Incoming,
  inbound: Inbound,
  secret: string,
  api: SlackApi,
): Promise<Response> {
  verify(incoming, secret);
  const body = incoming.body.toString();
  const isForm = incoming.headers.get("content-type")?.includes("x-www-form-urlencoded");
  // Slack checks the TLS certificate by posting a form without a payload.
  const payload = readJson(isForm ? (new URLSearchParams(body).get("payload") ?? "{}") : body);

  // A payload is acknowledged only once it is stored. If the deadline passes first, Slack sends the event again, or
  // shows that the click failed. The work continues meanwhile, and `once` keeps it from being done twice.
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const error = new HoldpointError("unavailable", "This was not stored in time. Send it again.");
    timer = setTimeout(reject, deadlineMs, error);
  });
  const work = isForm ? interact(payload, inbound, api) : takeEvent(payload, inbound);
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

function verify({ headers, body }: Incoming, secret: string): void {
  const timestamp = headers.get("x-slack-request-timestamp") ?? "";
  const digest = createHmac("sha256", secret).update(`v0:${timestamp}:`).update(body).digest("hex");
  if (!sameSecret(headers.get("x-slack-signature"), `v0=${digest}`))
    throw new HoldpointError("unauthorized", "This is not signed by Slack. Check SLACK_SIGNING_SECRET.");
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= windowSeconds))
    throw new HoldpointError("unauthorized", "This was not signed within 5 minutes of now. Check the clock.");
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new HoldpointError("invalid", "The payload is not JSON.");
  }
}
