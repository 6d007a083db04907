import type { Task } from "../work/agent.ts";

export const engineTitles = {
  holdpoint: "Holdpoint",
  embedded: "Holdpoint embedded",
  restate: "Restate",
  dbos: "DBOS",
  langgraph: "LangGraph",
} as const;
export type EngineName = keyof typeof engineTitles;
export const engineNames = Object.keys(engineTitles) as EngineName[];

/** Holdpoint as a server and a worker, and as a library. All other engines are peers. */
export function isOurs(name: EngineName): boolean {
  return name === "holdpoint" || name === "embedded";
}

export interface Place {
  /** An empty folder, which is removed afterwards. */
  dir: string;
  /** Where Holdpoint's processes write CPU profiles, if they are to. */
  profileDir?: string;
  /** Many threads will run at once, which may call for other settings. */
  isLoaded?: boolean;
}

export interface Engine {
  /** The engine's version and its store's. */
  version: string;
  /** Runs one thread to its output. When it learns that the thread waits, it calls `approving`, then approves. */
  run(task: Task, approving: () => void): Promise<unknown>;
  storedBytes(): Promise<number>;
  /** Starts counting costs. What it returns prints them, shared among so many threads. */
  meter?(): Promise<(threads: number) => Promise<void>>;
  stop(): Promise<void>;
}

/** For Postgres. Twice the default of both peers, whose threads would otherwise queue for a connection. */
export const poolSize = 20;
