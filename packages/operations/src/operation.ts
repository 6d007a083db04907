import type { Channels, Links } from "@holdpoint/channels";
import { HoldpointError, isJsonObject, type Role } from "@holdpoint/core";
import type { Store } from "@holdpoint/store";

/** Whoever asks for an operation, once their API key has been verified. */
export interface Caller {
  keyId: string;
  role: Role;
  humanId?: string;
}

/** How a caller is named in events and votes. */
export function nameOf({ keyId, humanId }: Caller): string {
  return humanId ?? `key:${keyId}`;
}

/** What operations work with. */
export interface Services {
  store: Store;
  channels: Channels;
  links: Links;
  /** The agent that a new conversation on a channel goes to, if there is one. */
  inboundAgent(channel: string): string | undefined;
  /** Where people reach the server. */
  publicUrl: string;
}

/** One thing that a caller can do. `Needs` is the part of the services that it works with. */
export interface Operation<Input, Output, Needs = Services> {
  /** Checks the caller's role, and then runs the operation. */
  (services: Needs, caller: Caller, input: Input): Promise<Output>;
  /** The roles that may call the operation. They always include `admin`. */
  roles: readonly Role[];
  /** Only checks the role, so that a route can refuse a caller before reading the body. `id` is the target's id. */
  authorize(services: Needs, caller: Caller, id?: string): Promise<void>;
}

interface OperationDefinition<Input, Output, Needs> {
  /** The roles that may call the operation, besides `admin`, which may call every operation. */
  roles: readonly Role[];
  /** Called when a caller is refused because of their role. */
  onForbidden?(services: Needs, caller: Caller, id: string): Promise<void>;
  run(services: Needs, caller: Caller, input: Input): Promise<Output>;
}

export function defineOperation<Input, Output, Needs = Services>({
  roles: given,
  onForbidden,
  run,
}: OperationDefinition<Input, Output, Needs>): Operation<Input, Output, Needs> {
  const roles = [...given, "admin" as const];
  async function authorize(services: Needs, caller: Caller, id?: string): Promise<void> {
    if (roles.includes(caller.role)) return;
    if (id !== undefined) await onForbidden?.(services, caller, id);
    throw new HoldpointError(
      "forbidden",
      `This needs the role ${roles.join(" or ")}, and the key has ${caller.role}.`,
    );
  }
  async function operation(services: Needs, caller: Caller, input: Input): Promise<Output> {
    await authorize(
      services,
      caller,
      isJsonObject(input) && typeof input.id === "string" ? input.id : undefined,
    );
    return run(services, caller, input);
  }
  return Object.assign(operation, { roles, authorize });
}

export interface ById {
  id: string;
}

export interface Idempotent {
  /** Repeating the operation with the same idempotency key has no further effect. */
  idempotencyKey?: string;
}

export interface Paged {
  limit: number;
  cursor?: string;
}
