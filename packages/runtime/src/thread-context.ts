import type { ThreadState } from "@holdpoint/core";
import type { ThreadContext } from "@holdpoint/sdk";

/** What user code is told about its thread. It is a copy, so that user code cannot change the state. */
export function contextOf({ id, tenant, agent, metadata, requester }: ThreadState): ThreadContext {
  return {
    threadId: id,
    tenant,
    agent,
    requester,
    metadata: Object.keys(metadata).length > 0 ? structuredClone(metadata) : {},
  };
}
