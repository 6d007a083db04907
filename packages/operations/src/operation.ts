import type { Channels, Links } from "@holdpoint/channels";
import { HoldpointError, isJsonObject, type Page, type Role } from "@holdpoint/core";
import type { IdOrigin, Store } from "@holdpoint/store";
import { type Caller, isUser, type User } from "./access/caller.ts";
import type { Credentials } from "./access/credentials.ts";

/** What operations work with. An operation is given the store and the channels of its caller's tenant, and no other. */
export interface Services {
  store: Store;
  channels: Channels;
  links: Links;
  credentials: Credentials;
  /** The agent that a new conversation on a channel goes to, if there is one. */
  inboundAgent(channel: string): string | undefined;
  /** Removes the memories of the store's tenant. */
  forgetMemories(store: Store): Promise<void>;
  /** Where people reach the server. */
  publicUrl: string;
}

type TenantServices = Pick<Services, "store" | "channels">;

/** The services as one tenant has them. */
export function inTenant<Given extends TenantServices>(services: Given, tenant: string | undefined): Given {
  if (tenant === services.store.tenant) return services;
  if (services.store.tenant !== undefined)
    throw new Error("One tenant's services cannot reach another's data.");
  return {
    ...services,
    store: services.store.forTenant(tenant),
    channels: services.channels.forTenant(tenant),
  };
}

/** One thing that a caller can do. `Needs` is the part of the services that it works with. */
export interface Operation<Input, Output, Needs = Services> {
  /** Checks the caller's role, and then runs the operation inside the caller's tenant. */
  (services: Needs, caller: Caller, input: Input): Promise<Output>;
  /** The roles that may call the operation. They always include `admin`. */
  roles: readonly Caller["role"][];
  /** Only checks the role, so that a route can refuse a caller before reading the body. `id` is the target's id. */
  authorize(services: Needs, caller: Caller, id?: string): Promise<void>;
}

/** What lets the holder of a token call an operation. Both parts are required, so that neither can be forgotten. */
export interface UserRule<Input, Output, Needs = Services> {
  /** Throws unless this user may ask for this. Returns the input, narrowed to what is the user's. */
  admit(services: Needs, user: User, input: Input): Input | Promise<Input>;
  /** Returns the part of the result that the user may see. */
  show(output: Output, user: User): Output;
}

interface OperationDefinition<Input, Output, Needs> {
  /** The roles of the keys that may call the operation, besides `admin`, which may call every operation. */
  roles: readonly Role[];
  users?: NoInfer<UserRule<Input, Output, Needs>>;
  /** The operation is about all tenants, so no key that belongs to one may call it. */
  isFleetWide?: boolean;
  /** Called when a caller is refused because of their role. */
  onForbidden?(services: Needs, caller: Caller, id: string): Promise<void>;
  run(services: Needs, caller: Caller, input: Input): Promise<Output>;
}

export function defineOperation<Input, Output, Needs extends TenantServices = Services>(
  definition: OperationDefinition<Input, Output, Needs>,
): Operation<Input, Output, Needs> {
  const { users, isFleetWide, onForbidden, run } = definition;
  const keyRoles = [...definition.roles, "admin" as const];
  const roles: Caller["role"][] = users ? [...keyRoles, "user"] : keyRoles;

  async function authorize(services: Needs, caller: Caller, id?: string): Promise<void> {
    if (!roles.includes(caller.role)) {
      if (isUser(caller))
        throw new HoldpointError("forbidden", "A token cannot do this. It needs an API key.");
      if (id !== undefined) await onForbidden?.(inTenant(services, caller.tenant), caller, id);
      throw new HoldpointError(
        "forbidden",
        `This needs the role ${keyRoles.join(" or ")}, and the key has ${caller.role}.`,
      );
    }
    if (isFleetWide && caller.isConfined)
      throw new HoldpointError(
        "forbidden",
        "This is about all tenants, so it needs a key that belongs to none.",
      );
  }

  async function operation(given: Needs, caller: Caller, input: Input): Promise<Output> {
    await authorize(
      given,
      caller,
      isJsonObject(input) && typeof input.id === "string" ? input.id : undefined,
    );
    const services = inTenant(given, caller.tenant);
    if (!users || !isUser(caller)) return run(services, caller, input);
    return users.show(await run(services, caller, await users.admit(services, caller, input)), caller);
  }
  return Object.assign(operation, { roles, authorize });
}

export interface ById {
  id: string;
}

export interface Idempotent {
  /** Repeating the operation with the same idempotency key has no further effect. */
  idempotencyKey?: string;
  /** The caller has made up that key just now, so it need not be looked up while the archive is away. */
  isFirstTry?: boolean;
}

/** What is known about an id that is made from the caller's idempotency key. */
export function originOf({ idempotencyKey, isFirstTry }: Idempotent): IdOrigin {
  return !idempotencyKey ? "random" : isFirstTry ? "first_try" : "given";
}

export interface Paged {
  limit: number;
  cursor?: string;
}

/** One page of a short list that is sorted by `idOf`. */
export function pageOfList<Item>(
  items: Item[],
  idOf: (item: Item) => string,
  { limit, cursor = "" }: Paged,
): Page<Item> {
  const data = items.filter((item) => idOf(item) > cursor);
  const last = data.length > limit ? data[limit - 1] : undefined;
  return { data: data.slice(0, limit), next: last === undefined ? null : idOf(last) };
}
