import type { ScheduleView } from "@holdpoint/core";
import type { ReactNode } from "react";
import { linkTo } from "../data/route.ts";
import { usePages } from "../data/use-resource.ts";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { tenantColumn } from "../parts/tenant-column.ts";
import { Ago } from "../parts/time.tsx";
import { preview } from "../parts/value.tsx";

const columns: Column<ScheduleView>[] = [
  { title: "Name", cell: ({ name }) => <strong>{name}</strong> },
  {
    title: "Agent",
    cell: ({ agent, tenant }) => <a href={linkTo("threads", undefined, { agent, tenant })}>{agent}</a>,
  },
  { title: "Cron", cell: ({ cron }) => <code>{cron}</code> },
  { title: "Time zone", cell: ({ timezone }) => timezone },
  { title: "Input", look: "fill", cell: ({ input }) => preview(input) },
  { title: "Next run", look: "number", cell: ({ nextAt }) => (nextAt ? <Ago at={nextAt} /> : "none") },
];

export function SchedulesPage(): ReactNode {
  const pages = usePages<ScheduleView>("v1/schedules", {}, 5_000);
  const empty = (
    <Empty icon="schedules" title="No schedules">
      List them under <code>schedules</code> in a worker's config.
    </Empty>
  );
  return (
    <Page title="Schedules">
      <Table
        label="Schedules"
        columns={[...tenantColumn(pages.data), ...columns]}
        pages={pages}
        keyOf={({ name }) => name}
        empty={empty}
      />
    </Page>
  );
}
