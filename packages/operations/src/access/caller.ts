import { HoldpointError, type JsonObject, type Role } from "@holdpoint/core";

/** Whoever asks for an operation, once their API key or token has been verified. */
export interface Caller {
  /** For a token, the key that made it. */
  keyId: string;
  role: Role | "user";
  humanId?: string;
  /** The tenant in which the caller acts. */
  tenant?: string;
  /** The caller cannot choose another tenant. That is so for a tenant's key, and for every token. */
  isConfined?: boolean;
}

/** One of the application's users, who holds a token. */
export interface User extends Caller {
  role: "user";
  humanId: string;
  /** The agents whose threads the user may start and read. */
  agents: readonly string[];
  /** The metadata of the threads that the user starts. */
  metadata?: JsonObject;
}

export function isUser(caller: Caller): caller is User {
  return caller.role === "user";
}

/** How a caller is named in events and votes. */
export function nameOf({ keyId, humanId }: Caller): string {
  return humanId ?? `key:${keyId}`;
}

/**
 * The caller inside a tenant that they have named. To a confined caller, no other tenant exists. The human of any other
 * key is not the tenant's human of the same id, and so goes by a name that no directory can have.
 */
export function actingIn(caller: Caller, tenant: string | undefined): Caller {
  if (tenant === undefined || tenant === caller.tenant) return caller;
  if (!caller.isConfined)
    return { ...caller, tenant, humanId: caller.humanId && `operator:${caller.humanId}` };
  throw new HoldpointError(
    "not_found",
    `There is no tenant "${tenant}" for this ${isUser(caller) ? "token" : "key"}.`,
  );
}
