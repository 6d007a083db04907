// Everything that `import … from "holdpoint/client"` provides. What is exported here must keep working.

import type { Definition } from "@holdpoint/core";
import { Client } from "./client.ts";
import { type BrowserClientOptions, FetchTransport } from "./fetch-transport.ts";

export { HoldpointError } from "@holdpoint/core/without-zod";
export type { ThreadHandle } from "./thread-handle.ts";
export type { HumanRequest, StreamItem, Thread } from "./types.ts";
export type { Client };

/** `createClient<typeof config>(…)` types names, inputs, outputs and calls. Import the config with `import type`. */
export function createClient<Config extends { agents: readonly Definition[] } = { agents: Definition[] }>(
  options: BrowserClientOptions,
): Client<Config["agents"][number]> {
  return new Client(new FetchTransport(options));
}
