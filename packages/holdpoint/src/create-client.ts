import * as client from "@holdpoint/client";
import type { Config, Runnable } from "@holdpoint/sdk";
import { type ClientOptions, NodeTransport } from "./node-transport.ts";

// The client knows nothing of the SDK. These aliases make its types default to any agent or workflow of a config.
export type Client<Agents extends Runnable = Runnable> = client.Client<Agents>;
export type ThreadHandle<A extends Runnable = Runnable> = client.ThreadHandle<A>;
export type Thread<A extends Runnable = Runnable> = client.Thread<A>;
export type HumanRequest<A extends Runnable = Runnable> = client.HumanRequest<A>;

/** `createClient<typeof config>()` types names, inputs, outputs and calls without loading any agent's code. */
export function createClient<C extends Config = Config>(
  options: ClientOptions = {},
): Client<C["agents"][number]> {
  return new client.Client(new NodeTransport(options));
}
