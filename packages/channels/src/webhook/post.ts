import { HoldpointError, messageOf } from "@holdpoint/core";
import { Webhook } from "standardwebhooks";
import { DeliveryError } from "../channel.ts";
import { retryAfterMsOf } from "../retry-after.ts";

export function webhookSigner(secret: string): Webhook {
  const bytes = /^whsec_[A-Za-z0-9+/]+={0,2}$/.test(secret)
    ? Buffer.from(secret.slice(6), "base64").length
    : 0;
  if (bytes >= 24 && bytes <= 64) return new Webhook(secret);
  throw new HoldpointError(
    "bad_setting",
    'HOLDPOINT_WEBHOOK_SECRET must be "whsec_" and 24 to 64 bytes in base64: make one with `echo whsec_$(openssl rand -base64 32)`.',
  );
}

/** Posts JSON by the Standard Webhooks rules. Errors never quote the URL, which may hold a secret. */
export async function postSigned(
  signer: Webhook,
  { url, id, payload, svixHeaders }: { url: string; id: string; payload: object; svixHeaders?: boolean },
  signal: AbortSignal,
): Promise<void> {
  const body = JSON.stringify(payload);
  const now = new Date();
  const proof = {
    id,
    timestamp: String(Math.floor(now.getTime() / 1000)),
    signature: signer.sign(id, now, body),
  };
  const headers: Record<string, string> = { "content-type": "application/json" };
  for (const prefix of svixHeaders ? ["webhook", "svix"] : ["webhook"])
    for (const [name, value] of Object.entries(proof)) headers[`${prefix}-${name}`] = value;
  const response = await fetch(url, { method: "POST", headers, body, redirect: "manual", signal }).catch(
    (error: unknown) => {
      const why = error instanceof Error && error.cause ? messageOf(error.cause) : "no answer";
      throw new DeliveryError(`The webhook could not be reached (${why}).`);
    },
  );
  await response.body?.cancel();
  if (response.ok) return;
  throw new DeliveryError(`The webhook answered ${response.status}.`, {
    permanent: response.status === 410,
    rateLimited: response.status === 429,
    retryAfterMs: retryAfterMsOf(response),
  });
}
