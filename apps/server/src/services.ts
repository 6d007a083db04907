import type { Services } from "@holdpoint/operations";
import type { Logger } from "pino";
import type { Auth } from "./auth.ts";
import type { Quotas } from "./quotas.ts";

/** What routes work with, beside what their operations do. */
export interface ServerServices extends Services {
  auth: Auth;
  quotas: Quotas;
  logger: Logger;
  /** The built console, where it is not beside the built code. */
  consoleDir?: string;
  /** Aborted when the server begins to stop. */
  stopping: AbortSignal;
}
