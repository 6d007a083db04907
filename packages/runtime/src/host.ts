import type { FileRef, Human, ThreadEvent } from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import type { Embedder } from "@holdpoint/models";
import type { Admission, LimitRequest, LineReader } from "@holdpoint/store/without-redis";

/**
 * What effects need from the process that runs them: a worker, or a test. `publish`, `events`, `files` and `lines` are
 * those of the thread's own tenant.
 */
export interface Host {
  limiter: { take(request: LimitRequest): Promise<Admission> };
  coolDowns: { endOf(model: string): number; begin(model: string, until: number): void };
  /** Broadcasts the text that a model is writing to whoever watches the thread. */
  publish(threadId: string, message: string): void;
  /** Returns at least those of a tenant's humans who have one of these ids or groups. Without `names`, it returns all. */
  humans(tenant: string | undefined, names?: readonly string[]): Promise<Human[]>;
  /** Returns the thread's whole log. */
  events(threadId: string): Promise<ThreadEvent[]>;
  files: {
    read(file: FileRef): Promise<Uint8Array>;
    /** Stores a file that a tool has returned, for as long as its thread has it. */
    save(threadId: string, file: FileRef, bytes: Blob): Promise<void>;
  };
  memory(embedder: Embedder): MemoryStore;
  /** The lines of threads that share a concurrency key. Without them, concurrency is not limited. */
  lines?: LineReader;
  /** How long a workflow's code may take between two steps before it counts as not asking for the second. */
  stepPatienceMs?: number;
}
