import type { ThreadState, Transcript, WorkflowHistory } from "@holdpoint/core";
import type { Host } from "./host.ts";
import type { LoadedAgent } from "./load-agents.ts";

/** What one effect of one thread runs with. */
export interface EffectContext {
  host: Host;
  agent: LoadedAgent;
  state: ThreadState;
  transcript: Transcript;
  history: WorkflowHistory;
  /** The text of the model's latest step, which is its reason for that step's calls. */
  stepText: string;
  signal: AbortSignal;
}
