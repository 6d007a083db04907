import type { EngineName, Place } from "./engines/engine.ts";

export const comparative = ["throughput", "latency", "steps"] as const;
export const workloadNames = [
  ...comparative,
  "waiting",
  "scaling",
  "growth",
  "crowding",
  "tenants",
  "archiving",
  "archive",
  "files",
  "soak",
] as const;
export type WorkloadName = (typeof workloadNames)[number];

/** One workload on one engine, once, in a process and a store of its own. */
export interface Trial extends Place {
  workload: WorkloadName;
  engine: EngineName;
  smoke: boolean;
  soakMinutes: number;
}

export interface Outcome {
  version: string;
  figures: Record<string, number>;
}

export function isComparative(workload: WorkloadName): boolean {
  return comparative.some((name) => name === workload);
}
