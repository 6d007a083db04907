import type { Client } from "holdpoint";
import { meterCosts } from "../services/costs.ts";
import { type Fleet, startFleet } from "../services/fleet.ts";
import type { Engine, Place } from "./engine.ts";

export async function start(place: Place): Promise<Engine> {
  return engineOn(await startFleet(place, { workers: 1, concurrency: 100 }));
}

export function engineOn(fleet: Fleet): Engine {
  return {
    version: fleet.version,
    run: runWith(fleet.client),
    storedBytes: () => fleet.redis.keyBytes(),
    meter: () => meterCosts(fleet),
    stop: () => fleet.stop(),
  };
}

export function runWith(client: Client): Engine["run"] {
  return async (task, approving) => {
    if (!task.refund) return (await client.start("support", JSON.stringify(task))).result();
    // One request starts the thread, and tells of both its request and its output.
    let output: unknown;
    for await (const event of client.stream("support", JSON.stringify(task))) {
      if (event.type === "thread_completed") output = event.output;
      if (event.type !== "request_opened") continue;
      approving();
      await client.answer(event.requestId, { decision: "approve" });
    }
    return output;
  };
}
