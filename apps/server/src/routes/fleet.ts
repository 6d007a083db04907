import { approvalStats, fleetView } from "@holdpoint/core";
import { followChanges, getApprovalStats, getFleet, readMetrics } from "@holdpoint/operations";
import { z } from "zod";
import type { Api } from "../api.ts";
import type { Metrics } from "../metrics.ts";
import { changeWatcher } from "../streams/watchers.ts";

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
      path: "/v1/approval-stats",
      summary: "Read how people have answered, for each tool",
      operation: getApprovalStats,
      query: z.object({ days: z.coerce.number().int().min(1).max(366).default(30) }),
      reply: z.object({ data: z.array(approvalStats) }),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "get",
      path: "/v1/changes",
      summary: "Follow which lists change",
      operation: followChanges,
      reply: z.object({ list: z.enum(["threads", "requests"]) }),
      streams: "only",
    },
    ({ run, stream }) => stream(async () => changeWatcher(await run(undefined))),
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
