// Everything that `import … from "holdpoint"` provides. What is exported here must keep working. A type belongs here if
// a function returns it, or if users write code that takes or returns it. The types of options and of single fields do
// not, because users can derive them from the exported types.

export {
  type Channel,
  DeliveryError,
  type Inbound,
  /** The earlier name of `Inbound`. */
  type Inbound as Desk,
  type Incoming,
  type Letter,
  type Notice,
} from "@holdpoint/channels";
export type { StreamItem } from "@holdpoint/client";
export {
  type AnswerBody,
  type ApprovalRule,
  type Duration,
  type FileRef,
  HoldpointError,
  type Human,
  type Json,
  type JsonObject,
  type Message,
  type Page,
  type ThreadEvent,
} from "@holdpoint/core";
export type { Memory, MemoryStore } from "@holdpoint/memory/contract";
export {
  aiSdkEmbedder,
  aiSdkModel,
  type Embedder,
  type Model,
  ModelError,
  type ModelReply,
  type ModelRequest,
  openaiEmbedder,
  openaiModel,
} from "@holdpoint/models";
export { type McpTools, mcpTools } from "@holdpoint/runtime";
export {
  type Agent,
  type Config,
  defineAgent,
  defineConfig,
  defineQuestion,
  defineTool,
  defineWait,
  defineWorkflow,
  OutcomeUnknownError,
  type PolicyCall,
  type PolicyVerdict,
  type Question,
  type Reconciliation,
  type SignOff,
  StepError,
  type Steps,
  type TenantLimits,
  type ThreadContext,
  type ThreadFile,
  type Tool,
  type ToolContext,
  type Wait,
  type Workflow,
  type WorkflowContext,
} from "@holdpoint/sdk";
export { type A2hClient, createA2hClient } from "./a2h-client.ts";
export {
  type Client,
  createClient,
  type HumanRequest,
  type Thread,
  type ThreadHandle,
} from "./create-client.ts";
