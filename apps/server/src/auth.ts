import { HoldpointError, parse, tenantName } from "@holdpoint/core";
import { actingIn, type Caller, type Credentials, type KnownKey } from "@holdpoint/operations";
import { randomId, type Store, sha256 } from "@holdpoint/store";
import type { Context } from "hono";
import { refuseForgery, sessionIn } from "./console/cookie.ts";

/**
 * Both stand in for an API key for a limited time. A session is kept in a cookie. A ticket is part of a sign-in link,
 * and is exchanged for a session.
 */
type PassKind = "session" | "ticket";

export const sessionLifetimeMs = 12 * 3_600_000;

export function bearerIn(authorization: string | undefined): string | undefined {
  return /^Bearer\s+(.+)$/i.exec(authorization ?? "")?.[1];
}

/** A header that is there but empty is refused, so that an application which has lost its tenant reads nobody's data. */
export function withTenantHeader(caller: Caller, header: string | undefined): Caller {
  return header === undefined
    ? caller
    : actingIn(caller, parse(tenantName, header, "The Holdpoint-Tenant header"));
}

export class Auth {
  private readonly store: Store;
  private readonly credentials: Credentials;

  constructor(store: Store, credentials: Credentials) {
    this.store = store;
    this.credentials = credentials;
  }

  /** Identifies the caller by the Authorization header, or else by the console's session cookie. */
  async callerOf(c: Context): Promise<Caller> {
    const secret = bearerIn(c.req.header("authorization"));
    const caller = await (secret ? this.credentials.identify(secret) : this.callerInSession(c));
    // The console names its tenant in the URL, because an image, a download or an EventSource cannot send a header.
    const inUrl = secret ? undefined : c.req.query("tenant");
    return withTenantHeader(caller, c.req.header("holdpoint-tenant") ?? inUrl);
  }

  async issueTicket(key: string): Promise<string> {
    return this.issue("ticket", await this.credentials.verifyKey(key));
  }

  async signIn(proof: { key: string } | { ticket: string }): Promise<string> {
    const known = await ("key" in proof
      ? this.credentials.verifyKey(proof.key)
      : this.redeem("ticket", proof.ticket));
    return this.issue("session", known);
  }

  signOut(session: string): Promise<void> {
    return this.store.notes.set(`session ${session}`, "", 1);
  }

  /** A scheme other than Bearer is ignored, because a proxy in front may ask browsers for a password of its own. */
  private async callerInSession(c: Context): Promise<Caller> {
    const session = sessionIn(c);
    if (!session) throw new HoldpointError("unauthorized", "Send a key, as `Authorization: Bearer KEY`.");
    refuseForgery(c);
    return (await this.redeem("session", session)).caller;
  }

  /** The pass is part of a note's name, which is stored only as a hash, so nothing in Redis can sign anyone in. */
  private async issue(kind: PassKind, { caller, hash }: KnownKey): Promise<string> {
    const pass = randomId(40);
    await this.store.notes.set(
      `${kind} ${pass}`,
      `${caller.keyId} ${sha256(pass + hash)}`,
      sessionLifetimeMs,
    );
    return pass;
  }

  /** The API key is looked up each time, so that a pass stops working when its API key is revoked or changed. */
  private async redeem(kind: PassKind, pass: string): Promise<KnownKey> {
    const [keyId, digest] = (await this.store.notes.get(`${kind} ${pass}`))?.split(" ") ?? [];
    const known = keyId ? await this.credentials.findKey(keyId) : undefined;
    if (known && digest === sha256(pass + known.hash)) return known;
    const what = kind === "session" ? "Your session has ended" : "This sign-in link no longer works";
    throw new HoldpointError("unauthorized", `${what}. Sign in with a key.`);
  }
}
