import { type Links, sameSecret } from "@holdpoint/channels";
import { HoldpointError, jsonObject } from "@holdpoint/core";
import { type ApiKey, clock, type Store, sha256 } from "@holdpoint/store";
import { z } from "zod";
import type { Caller, User } from "./caller.ts";

/** A key's holder, and a hash that changes when the key does. */
export interface KnownKey {
  caller: Caller;
  hash: string;
}

/** The holder of HOLDPOINT_ADMIN_KEY, and the client of an embedded Holdpoint. */
export const builtInAdmin: Caller = { keyId: "admin", role: "admin" };

const tokenPrefix = "hpt_";

const claims = z.object({
  keyId: z.string(),
  tenant: z.string().optional(),
  humanId: z.string(),
  agents: z.array(z.string()),
  metadata: jsonObject.optional(),
  issuedAt: z.number(),
  expiresAt: z.number(),
});
type Claims = z.infer<typeof claims>;

/** Tells who holds an API key or a token. A token is signed and not stored, so making one costs Redis nothing. */
export class Credentials {
  private readonly store: Store;
  private readonly links: Links;
  private readonly admin: KnownKey;

  constructor(store: Store, links: Links, adminKey: string | undefined) {
    this.store = store;
    this.links = links;
    this.admin = { caller: builtInAdmin, hash: adminKey ? sha256(adminKey) : "" };
  }

  async identify(secret: string): Promise<Caller> {
    const isToken = secret.startsWith(tokenPrefix) && sha256(secret) !== this.admin.hash;
    return isToken ? this.verifyToken(secret) : (await this.verifyKey(secret)).caller;
  }

  async verifyKey(key: string): Promise<KnownKey> {
    // Hashes are compared, so that the time that the comparison takes reveals nothing about the API key.
    if (sha256(key) === this.admin.hash) return this.admin;
    const found = await this.store.apiKeys.verify(key);
    if (!found) throw new HoldpointError("unauthorized", "This key is not known, or has been revoked.");
    return knownKeyOf(found);
  }

  /** Returns undefined for a key that has been revoked. */
  async findKey(keyId: string): Promise<KnownKey | undefined> {
    if (keyId === builtInAdmin.keyId) return this.admin;
    const row = await this.store.apiKeys.table.find(keyId);
    return row && knownKeyOf(row);
  }

  async issueToken(given: Claims): Promise<string> {
    const key = await this.findKey(given.keyId);
    if (!key) throw new HoldpointError("unauthorized", "This key has been revoked.");
    return this.signed(tokenPrefix + Buffer.from(JSON.stringify(given)).toString("base64url"), key);
  }

  private async verifyToken(token: string): Promise<User> {
    const refuse = (why: string): Error =>
      new HoldpointError("unauthorized", `This token ${why}. Ask for a new one.`);
    const [body = ""] = token.split(".", 1);
    const given = readClaims(body);
    const key = given && (await this.findKey(given.keyId));
    if (!given || !key || !sameSecret(token, this.signed(body, key)))
      throw refuse("is not valid, or the key that made it has been revoked");
    const { issuedAt, expiresAt, ...holder } = given;
    if (clock.now() >= expiresAt) throw refuse("has expired");
    const removal = await this.store.forTenant(holder.tenant).removals.find(holder.humanId);
    if (removal && removal.at >= issuedAt) throw refuse("belongs to a person who has been removed");
    return { ...holder, role: "user", isConfined: true };
  }

  /** The key's hash is signed too, so that a token dies when its key is changed. No channel can have this name. */
  private signed(body: string, { hash }: KnownKey): string {
    return `${body}.${this.links.signFor("user token", `${body} ${hash}`)}`;
  }
}

function readClaims(body: string): Claims | undefined {
  try {
    return claims.parse(JSON.parse(Buffer.from(body.slice(tokenPrefix.length), "base64url").toString()));
  } catch {
    return undefined;
  }
}

function knownKeyOf({ id, role, humanId, tenant, hash }: ApiKey): KnownKey {
  return { caller: { keyId: id, role, humanId, tenant, isConfined: tenant !== undefined }, hash };
}
