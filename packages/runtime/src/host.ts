import type { Human, ThreadEvent } from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import type { Embedder } from "@holdpoint/models";
import type { Admission, LimitRequest } from "@holdpoint/store/without-redis";

/** What effects need from the process that runs them: a worker, or a test. */
export interface Host {
  limiter: { take(request: LimitRequest): Promise<Admission> };
  coolDowns: { endOf(model: string): number; begin(model: string, until: number): void };
  /** Passes text that is being written on to whoever watches the thread. */
  publish(threadId: string, message: string): void;
  humans(): Promise<Human[]>;
  /** All that is stored of a thread. */
  events(threadId: string): Promise<ThreadEvent[]>;
  memory(embedder: Embedder): MemoryStore;
}
