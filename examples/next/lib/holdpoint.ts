import { createHoldpoint, type Holdpoint } from "holdpoint/embed";
import config from "@/holdpoint.config";

export type AppHoldpoint = Holdpoint<typeof config>;

let started: Promise<AppHoldpoint> | undefined;

/** It starts on first use, because `next build` loads this module too. */
export function getHoldpoint(): Promise<AppHoldpoint> {
  started ??= createHoldpoint({ config, basePath: "/agents" }).catch((error: unknown) => {
    started = undefined;
    throw error;
  });
  return started;
}
