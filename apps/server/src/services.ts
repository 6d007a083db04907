import type { Services } from "@holdpoint/operations";
import type { Logger } from "pino";
import type { Auth } from "./auth.ts";
import type { Metrics } from "./metrics.ts";
import type { Quotas } from "./quotas.ts";

/** The services that routes need, in addition to those that operations need. */
export interface ServerServices extends Services {
  auth: Auth;
  quotas: Quotas;
  logger: Logger;
  metrics: Metrics;
  /** The path under which everything is served, such as "/agents". It is empty for the root. */
  basePath: string;
  /** Aborted when the server begins to stop. */
  stopping: AbortSignal;
}
