import { createHmac } from "node:crypto";
import { HoldpointError } from "@holdpoint/core";
import { z } from "zod";
import { sameSecret } from "../same-secret.ts";

export interface LinkClaim {
  requestId: string;
  /** Absent on a link for any approver. */
  humanId?: string;
}

export const linkLifeMs = 60 * 86_400_000;
const payload = z.tuple([z.string(), z.string().nullable(), z.number()]);

/** Answer links: whoever holds one may answer one request, as one human, until it expires. */
export class Links {
  private readonly secret: string;

  constructor(secret: string) {
    this.secret = secret;
  }

  url(serverUrl: string, { requestId, humanId }: LinkClaim, now: number = Date.now()): string {
    const expirySeconds = Math.floor((now + linkLifeMs) / 1000);
    const body = Buffer.from(JSON.stringify([requestId, humanId ?? null, expirySeconds])).toString(
      "base64url",
    );
    return `${serverUrl}/answer/${body}.${this.sign(body)}`;
  }

  verify(token: string, now: number = Date.now()): LinkClaim {
    const body = token.slice(0, Math.max(0, token.indexOf(".")));
    if (!sameSecret(token, `${body}.${this.sign(body)}`)) {
      throw new HoldpointError("bad_link", "This link is not valid. Check that all of it was copied.");
    }
    const [requestId, humanId, expirySeconds] = payload.parse(
      JSON.parse(Buffer.from(body, "base64url").toString()),
    );
    if (now >= expirySeconds * 1000)
      throw new HoldpointError("bad_link", "This link has expired. Ask for a new one.");
    return { requestId, humanId: humanId ?? undefined };
  }

  /** Signs text for one purpose, such as a channel's tokens. The signature is not valid for a link or another purpose. */
  signFor(purpose: string, text: string): string {
    return createHmac("sha256", this.secret)
      .update(JSON.stringify([purpose, text]))
      .digest("hex");
  }

  /** The signature is hex, because many mail and chat programs drop a - or _ from the end of a link. */
  private sign(body: string): string {
    return createHmac("sha256", this.secret).update(`answer-link:${body}`).digest("hex").slice(0, 32);
  }
}
