import {
  type Manifest,
  type Me,
  type Page as PageOf,
  type ThreadView,
  threadStatuses,
} from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { linkTo, type Route } from "../data/route.ts";
import { usePages, useResource } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { ChoiceFilter, TextFilter } from "../parts/field.tsx";
import { dollars, tokens } from "../parts/format.ts";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";
import { preview } from "../parts/value.tsx";
import { Status } from "../thread/status.tsx";
import { ThreadPage } from "../thread/thread-page.tsx";
import { metadataIn } from "./metadata.ts";
import { StartDialog } from "./start-dialog.tsx";

const columns: Column<ThreadView>[] = [
  {
    title: "Thread",
    cell: ({ id }) => (
      <a className="mono clip id" href={linkTo("threads", id)}>
        {id}
      </a>
    ),
  },
  { title: "Agent", cell: ({ agent }) => agent },
  { title: "Status", cell: (thread) => <Status thread={thread} /> },
  {
    title: "Result or metadata",
    look: "fill",
    cell: ({ error, output, metadata }) => preview(error?.message ?? output ?? metadata),
  },
  { title: "Steps", look: "number", cell: ({ steps }) => steps },
  { title: "Tokens", look: "number", cell: ({ usage }) => tokens(usage) },
  {
    title: "Cost",
    look: "number",
    cell: ({ usage }) => usage.costUsd !== undefined && dollars(usage.costUsd),
  },
  { title: "Started", look: "number", cell: ({ createdAt }) => <Ago at={createdAt} /> },
];

export function ThreadsPage({ route: { id, query } }: { me: Me; route: Route }): ReactNode {
  return id === undefined ? <ThreadList query={query} /> : <ThreadPage key={id} id={id} />;
}

function ThreadList({ query: { agent, status, metadata = "" } }: Pick<Route, "query">): ReactNode {
  const [starting, setStarting] = useState(false);
  const agents = useResource<PageOf<Manifest>>("v1/agents?limit=500", 30_000).data?.data;
  const { fields, rest } = metadataIn(metadata);
  const pages = usePages<ThreadView>(
    "v1/threads",
    { agent, status, metadata: JSON.stringify(fields) },
    3_000,
  );
  const empty =
    agent || status || metadata ? (
      <Empty icon="threads" title="No thread matches">
        <a href="#/threads">Clear the filters</a>
      </Empty>
    ) : (
      <Empty icon="threads" title="No threads yet">
        Start one here, or with <code>POST /v1/threads</code>.
      </Empty>
    );
  return (
    <Page
      title="Threads"
      actions={
        <Button look="primary" shortcut="n" disabled={!agents} onPress={() => setStarting(true)}>
          New thread
        </Button>
      }
    >
      <div className="filters">
        <ChoiceFilter name="agent" label="Agent" choices={agents?.map(({ name }) => name) ?? []} />
        <ChoiceFilter name="status" label="Status" choices={threadStatuses} />
        <TextFilter name="metadata" label="Metadata" placeholder="customer=c7, plan=pro" />
        {rest && <span className="urgent">Write metadata as name=value.</span>}
      </div>
      <Table label="Threads" columns={columns} pages={pages} keyOf={({ id }) => id} empty={empty} />
      {starting && agents && (
        <StartDialog agents={agents} preferred={agent} onClose={() => setStarting(false)} />
      )}
    </Page>
  );
}
