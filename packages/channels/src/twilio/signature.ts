import { createHmac } from "node:crypto";
import { HoldpointError } from "@holdpoint/core";
import type { Incoming } from "../channel.ts";
import { sameSecret } from "../same-secret.ts";
import type { Account } from "./api.ts";

/**
 * Verifies the signature and returns the form. Twilio signs the public URL, which behind a proxy is not the URL that
 * the server sees.
 */
export function verifiedForm(
  { headers, body, path }: Incoming,
  inboundUrl: string,
  { token, signingKey }: Account,
): Record<string, string> {
  const settings = headers.get("x-twilio-webhooks-signature-settings") ?? "";
  const algorithm = /algorithm=\s*HMAC_SHA256/i.test(settings) ? "sha256" : "sha1";
  const key = /\bkey=/.test(settings) ? signingKey : token;
  if (!key)
    throw new HoldpointError("unauthorized", "This is signed with a shared key: set TWILIO_SIGNING_KEY.");

  const form = new URLSearchParams(body.toString());
  form.sort();
  const fields = [...form].flat().join("");
  const isSigned = spellingsOf(inboundUrl + path).some((url) =>
    sameSecret(
      headers.get("x-twilio-signature"),
      createHmac(algorithm, key)
        .update(url + fields)
        .digest("base64"),
    ),
  );
  if (isSigned) return Object.fromEntries(form);
  throw new HoldpointError(
    "unauthorized",
    "This is not signed by Twilio. Check TWILIO_AUTH_TOKEN, and that its webhook begins with HOLDPOINT_PUBLIC_URL.",
  );
}

/** Twilio may sign the URL with or without its port. */
function spellingsOf(url: string): string[] {
  const { protocol, hostname, port, pathname, search } = new URL(url);
  const ports = ["", `:${port || (protocol === "https:" ? 443 : 80)}`];
  return [url, ...ports.map((one) => `${protocol}//${hostname}${one}${pathname}${search}`)];
}
