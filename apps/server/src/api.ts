import { compiled, idempotencyKey, limits, parse } from "@holdpoint/core";
import type { Caller, Operation } from "@holdpoint/operations";
import type { Bytes } from "@holdpoint/store";
import { z } from "zod";
import type { ServerServices } from "./services.ts";
import { Stream, type Watcher } from "./streams/stream.ts";

export interface Route<
  Input,
  Output,
  Query extends z.ZodObject,
  Body extends z.ZodType,
  Reply extends z.ZodType,
> {
  method: "get" | "post" | "delete";
  /** The path, with its parameters in braces, as in `{id}`. */
  path: string;
  summary: string;
  /** The operation that the route calls, which also says which roles may call it. */
  operation: Operation<Input, Output>;
  query?: Query;
  body?: Body;
  reply: Reply;
  status?: 200 | 201;
  /** The route honours the Idempotency-Key header. */
  idempotent?: boolean;
  /** The route can also reply with server-sent events, or never replies with anything else. */
  streams?: boolean | "only";
  /** The body or the reply is a file, and not JSON. */
  bytes?: "body" | "reply";
  /** The body may be this large, and holds a history that only the route's schema is to look into. */
  largeBody?: number;
}

/** One call of a route, whether it came over HTTP or from a client in this process. */
export interface Call {
  identify(): Promise<Caller>;
  /** The application's own client is not held to the quotas that protect a server from others. */
  isExempt?: boolean;
  /** How the audit trail says that the call came. */
  via: "api" | "console";
  params: Record<string, string>;
  query: Record<string, string>;
  header(name: string): string | undefined;
  json(largeBody?: number): Promise<unknown>;
  bytes(): Bytes;
}

/** What a route gives back: a value to be sent as JSON, a stream, or a response that is ready to send. */
export type Outcome = { status: 200 | 201; value: unknown } | Stream | Response;

/** What a route's handler is given. It has no store, so all that it does goes through operations. */
export interface HandlerContext<Input, Output, Query, Body>
  extends Pick<Call, "via" | "params" | "header" | "bytes"> {
  /** Calls the route's operation, as this caller. */
  run(input: Input): Promise<Output>;
  /** Calls another operation, as this caller. */
  call<OtherInput, OtherOutput>(
    operation: Operation<OtherInput, OtherOutput>,
    input: OtherInput,
  ): Promise<OtherOutput>;
  id: string;
  query: Query;
  body: Body;
  idempotencyKey?: string;
  wantsStream: boolean;
  /** Opens a stream. `open` runs only if the caller's quota allows another. */
  stream(open: () => Promise<Watcher>): Promise<Stream>;
  /** Makes the status 200 instead of 201, since an earlier call has already created the thing. */
  existed(): void;
}

export type DeclaredRoute = Omit<Route<never, never, z.ZodObject, z.ZodType, z.ZodType>, "operation"> & {
  roles: readonly Caller["role"][];
  serve(call: Call): Promise<Outcome>;
};

export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(limits.pageSize).default(100),
  cursor: z.string().max(1_000).optional(),
});

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ data: z.ZodArray<Item>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ data: z.array(item), next: z.string().nullable() });
}

export const deleted = z.object({ id: z.string(), deleted: z.literal(true) });

/** The handler of every route that deletes something by its id. */
export async function remove({
  run,
  id,
}: {
  run(input: { id: string }): Promise<unknown>;
  id: string;
}): Promise<z.infer<typeof deleted>> {
  await run({ id });
  return { id, deleted: true };
}

/**
 * The table of the routes that need an API key or a token. Both HTTP and the client in this process go through it, so
 * neither can skip authentication, quotas, authorisation or parsing.
 */
export class Api {
  readonly routes: DeclaredRoute[] = [];
  private readonly services: ServerServices;

  constructor(services: ServerServices) {
    this.services = services;
  }

  route<
    Input,
    Output,
    Reply extends z.ZodType,
    Query extends z.ZodObject = never,
    Body extends z.ZodType = never,
  >(
    route: Route<Input, Output, Query, Body, Reply>,
    handle: (
      context: HandlerContext<NoInfer<Input>, NoInfer<Output>, z.output<Query>, z.output<Body>>,
    ) => Promise<z.output<Reply> | Stream | Response>,
  ): void {
    const { services } = this;
    const { operation, ...declared } = route;
    const serve = async (call: Call): Promise<Outcome> => {
      const { via, params, header, bytes } = call;
      const caller = await call.identify();
      const id = params.id ?? "";
      if (!call.isExempt) services.quotas.countRequest(caller);
      await operation.authorize(services, caller, id);
      // An empty query parameter, as in `?threadId=`, counts as not given.
      const given = Object.fromEntries(Object.entries(call.query).filter(([, value]) => value !== ""));
      const key = route.idempotent ? header("idempotency-key") : undefined;
      let status = route.status ?? 200;
      const value = await handle({
        via,
        params,
        header,
        bytes,
        id,
        run: (input) => operation(services, caller, input),
        call: (other, input) => other(services, caller, input),
        query: (route.query && parse(route.query, given, "The query")) as z.output<Query>,
        body: (route.body &&
          parse(compiled(route.body), await call.json(route.largeBody), "The body")) as z.output<Body>,
        idempotencyKey: key ? parse(idempotencyKey, key, "The Idempotency-Key") : undefined,
        wantsStream: header("accept")?.includes("text/event-stream") ?? false,
        stream: (open) => this.openStream(call, caller, open),
        existed: () => {
          status = 200;
        },
      });
      return value instanceof Stream || value instanceof Response ? value : { status, value };
    };
    this.routes.push({ ...declared, roles: operation.roles, serve });
  }

  private async openStream(call: Call, caller: Caller, open: () => Promise<Watcher>): Promise<Stream> {
    const { quotas, stopping } = this.services;
    const onClose = call.isExempt ? () => {} : quotas.openStream(caller);
    try {
      return new Stream(await open(), { stopping, checkCaller: call.identify, onClose });
    } catch (error) {
      onClose();
      throw error;
    }
  }
}

/** A route's path in the form that Hono's routers take. */
export function patternOf({ path }: DeclaredRoute): string {
  return path.replace(/\{(\w+)\}/g, ":$1");
}
