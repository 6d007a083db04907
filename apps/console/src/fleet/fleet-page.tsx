import type { FleetView, Me } from "@holdpoint/core";
import type { ReactNode } from "react";
import { withQuery } from "../data/http.ts";
import { linkTo, type Route } from "../data/route.ts";
import { useResource } from "../data/use-resource.ts";
import { Badge } from "../parts/badge.tsx";
import { count } from "../parts/format.ts";
import { Page } from "../parts/page.tsx";
import { Empty, Loaded } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Tabs } from "../parts/tabs.tsx";
import { Ago } from "../parts/time.tsx";
import { Activity } from "./activity.tsx";

type Agent = FleetView["agents"][number];
type Worker = FleetView["workers"][number];

const periods = { "60": "1 hour", "360": "6 hours", "1440": "24 hours" };
const statuses = { queued: "Queued", running: "Running", waiting: "Waiting", paused: "Paused" };

function statusColumn(status: keyof typeof statuses): Column<Agent> {
  return {
    title: statuses[status],
    look: "number",
    cell: (agent) =>
      agent[status] && (
        <a href={linkTo("threads", undefined, { agent: agent.name, status })}>{count(agent[status])}</a>
      ),
  };
}

const agentColumns: Column<Agent>[] = [
  { title: "Agent", cell: ({ name }) => <a href={linkTo("threads", undefined, { agent: name })}>{name}</a> },
  { title: "Workers", look: "number", cell: ({ workers }) => workers || <Badge word="no worker" /> },
  statusColumn("queued"),
  statusColumn("running"),
  statusColumn("waiting"),
  {
    title: "Of them stalled",
    look: "number",
    cell: ({ stalled }) => stalled && <Badge word="no worker">{count(stalled)}</Badge>,
  },
  statusColumn("paused"),
];

const workerColumns: Column<Worker>[] = [
  { title: "Worker", cell: ({ host, pid }) => <code>{`${host}:${pid}`}</code> },
  { title: "Agents", look: "fill", cell: ({ agents }) => agents.join(", ") },
  { title: "Busy", look: "number", cell: ({ busy, concurrency }) => `${busy} of ${concurrency}` },
  { title: "Version", look: "number", cell: ({ version }) => version },
  { title: "Started", look: "number", cell: ({ startedAt }) => <Ago at={startedAt} /> },
  { title: "Seen", look: "number", cell: ({ seenAt }) => <Ago at={seenAt} /> },
];

export function FleetPage({ me, route: { query } }: { me: Me; route: Route }): ReactNode {
  const { minutes = "60" } = query;
  const fleet = useResource<FleetView>(withQuery("v1/fleet", { minutes }), 5_000);
  const tabs = Object.entries(periods).map(([length, title]) => {
    return { title, link: linkTo("fleet", undefined, { minutes: length }), isCurrent: length === minutes };
  });
  return (
    <Page title="Fleet" actions={<Tabs label="Period" tabs={tabs} />}>
      <Loaded from={fleet}>{(data) => <Fleet fleet={data} seesWorkers={me.tenant === undefined} />}</Loaded>
    </Page>
  );
}

/** A tenant's key is not told of the workers. */
function Fleet({ fleet, seesWorkers }: { fleet: FleetView; seesWorkers: boolean }): ReactNode {
  const { agents, workers, pendingRequests } = fleet;
  const total = (status: keyof typeof statuses): number =>
    agents.reduce((sum, agent) => sum + agent[status], 0);
  const figures = {
    ...(seesWorkers && { Workers: workers.length }),
    Queued: total("queued"),
    Running: total("running"),
    Waiting: total("waiting"),
    "Pending requests": pendingRequests,
  };
  const noWorkerHint = (title: string): ReactNode => (
    <Empty icon="fleet" title={title}>
      Start a worker with <code>holdpoint worker</code>.
    </Empty>
  );
  return (
    <>
      <dl className="figures">
        {Object.entries(figures).map(([name, figure]) => (
          <div key={name} className="card">
            <dt>{name}</dt>
            <dd>{count(figure)}</dd>
          </div>
        ))}
      </dl>
      <Activity fleet={fleet} />
      <Table
        label="Agents"
        columns={agentColumns}
        pages={{ data: agents }}
        keyOf={({ name }) => name}
        empty={noWorkerHint("No agents yet")}
      />
      {seesWorkers && (
        <Table
          label="Workers"
          columns={workerColumns}
          pages={{ data: workers }}
          keyOf={({ id }) => id}
          empty={noWorkerHint("No worker is running")}
        />
      )}
    </>
  );
}
