import { HoldpointError } from "@holdpoint/core";
import type { Caller } from "@holdpoint/operations";
import { type ApiKey, randomId, type Store, sha256 } from "@holdpoint/store";
import type { Context } from "hono";
import { refuseForgery, sessionIn } from "./console/cookie.ts";

interface KnownKey {
  caller: Caller;
  hash: string;
}

/**
 * Both kinds of token stand in for an API key for a limited time. A session is kept in a cookie. A ticket is part of a
 * sign-in link, and is exchanged for a session.
 */
type TokenKind = "session" | "ticket";

export const tokenLifetimeMs = 12 * 3_600_000;

export class Auth {
  private readonly store: Store;
  private readonly admin: KnownKey | undefined;

  constructor(store: Store, adminKey: string | undefined) {
    this.store = store;
    this.admin = adminKey ? { caller: { keyId: "admin", role: "admin" }, hash: sha256(adminKey) } : undefined;
  }

  /** Identifies the caller by the API key in the Authorization header, or else by the console's session cookie. */
  async callerOf(c: Context): Promise<Caller> {
    const authorization = c.req.header("authorization");
    const key = /^Bearer\s+(.+)$/i.exec(authorization ?? "")?.[1];
    if (key) return (await this.verify(key)).caller;
    // A scheme other than Bearer is ignored, because a proxy in front may ask browsers for a password of its own.
    const session = sessionIn(c);
    if (!session) throw new HoldpointError("unauthorized", "Send a key, as `Authorization: Bearer KEY`.");
    refuseForgery(c);
    return (await this.redeem("session", session)).caller;
  }

  async issueTicket(key: string): Promise<string> {
    return this.issue("ticket", await this.verify(key));
  }

  async signIn(proof: { key: string } | { ticket: string }): Promise<string> {
    const known = await ("key" in proof ? this.verify(proof.key) : this.redeem("ticket", proof.ticket));
    return this.issue("session", known);
  }

  signOut(session: string): Promise<void> {
    return this.store.notes.set(`session ${session}`, "", 1);
  }

  private async verify(key: string): Promise<KnownKey> {
    // Hashes are compared, so that the time that the comparison takes reveals nothing about the API key.
    if (sha256(key) === this.admin?.hash) return this.admin;
    const found = await this.store.apiKeys.verify(key);
    if (!found) throw new HoldpointError("unauthorized", "This key is not known, or has been revoked.");
    return knownKeyOf(found);
  }

  /** The token is part of a note's name, which is stored only as a hash, so nothing in Redis can sign anyone in. */
  private async issue(kind: TokenKind, { caller, hash }: KnownKey): Promise<string> {
    const token = randomId(40);
    await this.store.notes.set(
      `${kind} ${token}`,
      `${caller.keyId} ${sha256(token + hash)}`,
      tokenLifetimeMs,
    );
    return token;
  }

  /** The API key is looked up each time, so that a token stops working when its API key is revoked or changed. */
  private async redeem(kind: TokenKind, token: string): Promise<KnownKey> {
    const [keyId, digest] = (await this.store.notes.get(`${kind} ${token}`))?.split(" ") ?? [];
    const row = keyId && keyId !== "admin" ? await this.store.apiKeys.table.find(keyId) : undefined;
    const known = keyId === "admin" ? this.admin : row && knownKeyOf(row);
    if (known && digest === sha256(token + known.hash)) return known;
    const what = kind === "session" ? "Your session has ended" : "This sign-in link no longer works";
    throw new HoldpointError("unauthorized", `${what}. Sign in with a key.`);
  }
}

function knownKeyOf({ id, role, humanId, hash }: ApiKey): KnownKey {
  return { caller: { keyId: id, role, humanId }, hash };
}
