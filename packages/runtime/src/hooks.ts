import { HoldpointError, messageOf } from "@holdpoint/core";
import type { Config } from "@holdpoint/sdk";
import { withDeadline } from "./deadline.ts";

const longestMs = { onWorkerStart: 60_000, onWorkerStop: 10_000 };

/** Runs one of a config's hooks. Throws if it fails or takes too long. */
export async function runHook(config: Config, name: keyof typeof longestMs): Promise<void> {
  if (!config[name]) return;
  const ending = await withDeadline(longestMs[name], new AbortController().signal, () => config[name]?.());
  if (ending.how === "returned") return;
  const why =
    ending.how === "threw" ? messageOf(ending.error) : `it took more than ${longestMs[name] / 1000} s`;
  throw new HoldpointError("bad_config", `The config's ${name} failed: ${why.replace(/\.$/, "")}.`);
}
