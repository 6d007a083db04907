import { z } from "zod";
import { DeliveryError } from "../channel.ts";
import { retryAfterMsOf } from "../retry-after.ts";

export interface Account {
  sid: string;
  token: string;
  /** The secret of a shared key, for an account whose webhooks are signed with one. */
  signingKey?: string;
  apiUrl: string;
}

const refusal = z.object({ code: z.number() });

const badCallback = 21609;
const queueFull = 21611;

const causes: Record<string, string> = {
  20003: "check TWILIO_ACCOUNT_SID and TWILIO_AUTH_TOKEN",
  21211: "the number is not valid",
  21610: "they have opted out, and can text START to opt in",
  63016: "they have not written for 24 hours, so it takes a template",
};

/**
 * Uses only the error's code, because Twilio's message quotes the phone number and producers can read delivery errors.
 */
export function describeError(code: string | number): string {
  return `Twilio error ${code}: ${causes[code] ?? `see https://www.twilio.com/docs/errors/${code}`}`;
}

export async function createMessage(
  account: Account,
  fields: Record<string, string>,
  signal: AbortSignal,
): Promise<void> {
  const { sid, token, apiUrl } = account;
  const response = await fetch(`${apiUrl}/2010-04-01/Accounts/${sid}/Messages.json`, {
    method: "POST",
    headers: { authorization: `Basic ${Buffer.from(`${sid}:${token}`).toString("base64")}` },
    body: new URLSearchParams(fields),
    redirect: "error",
    signal,
  }).catch(() => {
    throw new DeliveryError("Twilio could not be reached.");
  });
  const code = refusal.safeParse(await response.json().catch(() => undefined)).data?.code;
  const { ok, status } = response;
  if (ok) return;
  // Twilio refuses a whole message for a callback that it cannot reach, such as one on a private host.
  const { StatusCallback: callback, ...rest } = fields;
  if (code === badCallback && callback) return createMessage(account, rest, signal);
  throw new DeliveryError(code ? describeError(code) : `Twilio answered ${status}.`, {
    // A 401 is retried, because the operator can fix the token in the meantime.
    permanent: status < 500 && ![401, 408, 429].includes(status) && code !== queueFull,
    rateLimited: status === 429,
    retryAfterMs: retryAfterMsOf(response),
  });
}
