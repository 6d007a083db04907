import { type ApprovalStats, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { withQuery } from "../data/http.ts";
import { linkTo, type Route } from "../data/route.ts";
import { useResource } from "../data/use-resource.ts";
import { count, duration } from "../parts/format.ts";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Tabs } from "../parts/tabs.tsx";

const periods = { "7": "7 days", "30": "30 days", "90": "90 days" };
const outcomes = { approved: "Approved", edited: "Edited", rejected: "Rejected", timedOut: "Timed out" };
type Outcome = keyof typeof outcomes;
const outcomeNames = Object.keys(outcomes) as Outcome[];
/** With fewer answers than this, their all being the same says little. */
const enoughAnswers = 30;

function settledOf(stats: ApprovalStats): number {
  return outcomeNames.reduce((sum, outcome) => sum + stats[outcome], 0);
}

/** A share is never rounded to 0% or 100%, since one rejection in a thousand may be why the approval is there. */
function share(part: number, whole: number): string {
  if (part === 0 || part === whole) return part === 0 ? "0" : "100%";
  return part / whole < 0.01 ? "<1%" : `${Math.min(99, Math.round((100 * part) / whole))}%`;
}

function Outcomes({ stats }: { stats: ApprovalStats }): ReactNode {
  const isRoutine = stats.approved >= enoughAnswers && stats.edited + stats.rejected === 0;
  return (
    <>
      <span className="shares" aria-hidden="true">
        {outcomeNames.map(
          (outcome) =>
            stats[outcome] > 0 && (
              <span key={outcome} className={outcome} style={{ flexGrow: stats[outcome] }} />
            ),
        )}
      </span>
      {isRoutine && <small>Never edited or rejected</small>}
    </>
  );
}

const columns: Column<ApprovalStats>[] = [
  {
    title: "Tool",
    cell: ({ tool }) => (
      <a className="mono clip id" href={linkTo("audit", undefined, { tool })}>
        {visible(tool)}
      </a>
    ),
  },
  { title: "Outcomes", look: "fill", cell: (stats) => <Outcomes stats={stats} /> },
  {
    title: "Settled",
    look: "number",
    cell: (stats) => `${stats.isSample ? "latest " : ""}${count(settledOf(stats))}`,
  },
  ...outcomeNames.map(
    (outcome): Column<ApprovalStats> => ({
      title: outcomes[outcome],
      look: "number",
      cell: (stats) => (
        <span className={stats[outcome] > 0 ? `legend ${outcome}` : "soft"} title={count(stats[outcome])}>
          {share(stats[outcome], settledOf(stats))}
        </span>
      ),
    }),
  ),
  { title: "Pending", look: "number", cell: ({ pending }) => count(pending) },
  { title: "Median time", look: "number", cell: ({ medianMs }) => medianMs !== null && duration(medianMs) },
  { title: "9 in 10 within", look: "number", cell: ({ p90Ms }) => p90Ms !== null && duration(p90Ms) },
];

export function ToolsPage({ route: { query } }: { route: Route }): ReactNode {
  const { days = "30" } = query;
  const { data, error } = useResource<{ data: ApprovalStats[] }>(withQuery("v1/approval-stats", { days }));
  const tabs = Object.entries(periods).map(([length, title]) => {
    return { title, link: linkTo("tools", undefined, { days: length }), isCurrent: length === days };
  });
  return (
    <Page title="Tools" actions={<Tabs label="Period" tabs={tabs} />}>
      <p className="soft">
        How people have answered when a tool needed their approval, and how long they took.
      </p>
      <Table
        label="Tools"
        columns={columns}
        pages={{ data: data?.data, error }}
        keyOf={({ tool }) => tool}
        empty={
          <Empty icon="tools" title="No approvals in this period">
            A tool appears here once a person has been asked to approve one of its calls.
          </Empty>
        }
      />
    </Page>
  );
}
