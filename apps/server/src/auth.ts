import { HoldpointError } from "@holdpoint/core";
import type { Caller } from "@holdpoint/operations";
import { type ApiKey, randomId, type Store, sha256 } from "@holdpoint/store";
import type { Context } from "hono";
import { refuseForgery, sessionIn } from "./console/cookie.ts";

interface KnownKey {
  caller: Caller;
  hash: string;
}

/** Both stand for a key for a while. A session is kept in a cookie; a ticket is in a link, and buys a session. */
type PassKind = "session" | "ticket";

export const passLifeMs = 12 * 3_600_000;

export class Auth {
  private readonly store: Store;
  private readonly admin: KnownKey | undefined;

  constructor(store: Store, adminKey: string | undefined) {
    this.store = store;
    this.admin = adminKey ? { caller: { keyId: "admin", role: "admin" }, hash: sha256(adminKey) } : undefined;
  }

  /** By the request's key or, if it has none, by the console's cookie. */
  async callerOf(c: Context): Promise<Caller> {
    const authorization = c.req.header("authorization");
    const key = /^Bearer\s+(.+)$/i.exec(authorization ?? "")?.[1];
    if (key) return (await this.verify(key)).caller;
    // Another scheme is no reason to refuse: a proxy in front may ask browsers for a password of its own.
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
    // Hashes are compared, so the time that it takes says nothing about the key.
    if (sha256(key) === this.admin?.hash) return this.admin;
    const found = await this.store.apiKeys.verify(key);
    if (!found) throw new HoldpointError("unauthorized", "This key is not known, or has been revoked.");
    return knownKeyOf(found);
  }

  /** Notes are stored under a hash of their name, so Redis holds nothing that would sign anyone in. */
  private async issue(kind: PassKind, { caller, hash }: KnownKey): Promise<string> {
    const pass = randomId(40);
    await this.store.notes.set(`${kind} ${pass}`, `${caller.keyId} ${sha256(pass + hash)}`, passLifeMs);
    return pass;
  }

  /** The key is looked up each time, so that a pass dies when its key is revoked or changed. */
  private async redeem(kind: PassKind, pass: string): Promise<KnownKey> {
    const [keyId, seal] = (await this.store.notes.get(`${kind} ${pass}`))?.split(" ") ?? [];
    const row = keyId && keyId !== "admin" ? await this.store.apiKeys.table.find(keyId) : undefined;
    const known = keyId === "admin" ? this.admin : row && knownKeyOf(row);
    if (known && seal === sha256(pass + known.hash)) return known;
    const what = kind === "session" ? "Your session has ended" : "This sign-in link no longer works";
    throw new HoldpointError("unauthorized", `${what}. Sign in with a key.`);
  }
}

function knownKeyOf({ id, role, humanId, hash }: ApiKey): KnownKey {
  return { caller: { keyId: id, role, humanId }, hash };
}
