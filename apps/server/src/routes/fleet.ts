import { fleetView } from "@holdpoint/core";
import { getFleet, readMetrics } from "@holdpoint/operations";
import { z } from "zod";
import type { Api } from "../api.ts";
import type { Metrics } from "../metrics.ts";

/** The routes that report on the whole fleet, for the console and for Prometheus. */
export function fleetRoutes(api: Api, metrics: Metrics): void {
  api.route(
    {
      method: "get",
      path: "/v1/fleet",
      summary: "Read the workers, the queues and recent activity",
      operation: getFleet,
      query: z.object({ minutes: z.coerce.number().int().min(1).max(1_440).default(60) }),
      reply: fleetView,
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "get",
      path: "/metrics",
      summary: "Read the metrics, as Prometheus text",
      operation: readMetrics,
      reply: z.string(),
    },
    async ({ run }) => new Response(await run(metrics), { headers: { "content-type": metrics.contentType } }),
  );
}
