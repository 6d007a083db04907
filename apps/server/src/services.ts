import type { Services } from "@holdpoint/operations";
import type { Logger } from "pino";
import type { Auth } from "./auth.ts";
import type { Quotas } from "./quotas.ts";

/** The services that routes need, in addition to those that operations need. */
export interface ServerServices extends Services {
  auth: Auth;
  quotas: Quotas;
  logger: Logger;
  /** The folder of the built console, if it is not beside the built server code. */
  consoleDir?: string;
  /** Aborted when the server begins to stop. */
  stopping: AbortSignal;
}
