// Everything needed to run an agent or a workflow. Workers use it with Redis, and `holdpoint/testing` without.

export { backoffMs } from "./backoff.ts";
export { followTools } from "./call/running-tool.ts";
export { wakeCall } from "./call/waits.ts";
export { withDeadline } from "./deadline.ts";
export { decodeText } from "./decode-text.ts";
export { newFileRef } from "./files.ts";
export { type Finding, forecastThread, inspectAgents } from "./forecast.ts";
export { runHook } from "./hooks.ts";
export type { Host } from "./host.ts";
export { type LoadedAgent, loadAgents, modelOf } from "./load-agents.ts";
export { closeMcpConnections } from "./mcp/connection.ts";
export { type McpTools, mcpTools } from "./mcp/mcp-tools.ts";
export { type ThreadOutcome, threadFailed } from "./outcome.ts";
export { Runner } from "./runner.ts";
