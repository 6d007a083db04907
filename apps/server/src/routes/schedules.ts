import { scheduleView } from "@holdpoint/core";
import { listSchedules, removeSchedule } from "@holdpoint/operations";
import { type Api, deleted, pageOf, pageQuery, remove } from "../api.ts";

export function scheduleRoutes(api: Api): void {
  api.route(
    {
      method: "get",
      path: "/v1/schedules",
      summary: "List schedules",
      operation: listSchedules,
      query: pageQuery,
      reply: pageOf(scheduleView),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/schedules/{id}",
      summary: "Remove a schedule whose config no longer runs",
      operation: removeSchedule,
      reply: deleted,
    },
    remove,
  );
}
