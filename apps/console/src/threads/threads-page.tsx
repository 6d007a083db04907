import {
  type BulkAction,
  type BulkBody,
  type Manifest,
  type Page as PageOf,
  type ThreadView,
  threadStatuses,
} from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { linkTo, type Route } from "../data/route.ts";
import { usePages, useResource } from "../data/use-resource.ts";
import { useSelection } from "../data/use-selection.ts";
import { Button } from "../parts/button.tsx";
import { ChoiceFilter, TextFilter } from "../parts/field.tsx";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { Table } from "../parts/table.tsx";
import { ThreadPage } from "../thread/thread-page.tsx";
import { BulkDialog } from "./bulk-dialog.tsx";
import { childrenOf } from "./child-rows.tsx";
import { metadataIn } from "./metadata.ts";
import { StartDialog } from "./start-dialog.tsx";
import { threadColumns } from "./thread-columns.tsx";

export function ThreadsPage({ route: { id, query } }: { route: Route }): ReactNode {
  return id === undefined ? <ThreadList query={query} /> : <ThreadPage key={id} id={id} />;
}

function ThreadList({ query }: Pick<Route, "query">): ReactNode {
  const { agent, search, metadata = "" } = query;
  const status = threadStatuses.find((one) => one === query.status);
  const { fields, rest } = metadataIn(metadata);
  // The threads of one agent are listed whether or not they are children, since a sub-agent has no others.
  const filter = {
    agent: agent || undefined,
    status,
    search: search || undefined,
    metadata: fields,
    roots: !agent,
  };
  const isFiltered = Boolean(agent || status || search || metadata);

  const [starting, setStarting] = useState(false);
  const [bulk, setBulk] = useState<Pick<BulkBody, "action" | "ids" | "filter">>();
  // A new filter starts with nothing selected and all children folded, so that only its matches show.
  const filterKey = JSON.stringify(filter);
  const list = { selected: useSelection(filterKey), unfolded: useSelection(filterKey) };
  const { selected } = list;
  const agents = useResource<PageOf<Manifest>>("v1/agents?limit=500", undefined, starting).data?.data;
  const pages = usePages<ThreadView>(
    "v1/threads",
    { ...filter, metadata: JSON.stringify(fields), roots: String(filter.roots), summary: "true" },
    "threads and requests",
  );
  const ids = pages.data?.map(({ id }) => id) ?? [];
  const hasSelection = selected.ids.length > 0;
  const begin = (action: BulkAction): void =>
    setBulk(hasSelection ? { action, ids: selected.ids } : { action, filter });

  const selectAll = (
    <input
      type="checkbox"
      aria-label="Select this page"
      checked={ids.every(selected.has)}
      onChange={(event) => selected.set(ids, event.target.checked)}
    />
  );
  const empty = isFiltered ? (
    <Empty icon="threads" title="No thread matches">
      <a href={linkTo("threads")}>Clear the filters</a>
    </Empty>
  ) : (
    <Empty icon="threads" title="No threads yet">
      Start one here, or with <code>holdpoint run</code>.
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
        <TextFilter name="search" label="Search" placeholder="Words of the task" />
        <ChoiceFilter name="agent" label="Agent" choices={agents?.map(({ name }) => name) ?? []} />
        <ChoiceFilter name="status" label="Status" choices={threadStatuses} />
        <TextFilter name="metadata" label="Metadata" placeholder="customer=c7, plan=pro" />
        {rest && <span className="urgent">Write metadata as name=value.</span>}
        {(hasSelection || (isFiltered && !rest && ids.length > 0)) && (
          <section className="row bulk" aria-label="Many threads">
            <span className="soft">
              {hasSelection ? `${selected.ids.length} selected` : "All that match"}
            </span>
            <Button onPress={() => begin("resume")}>Resume…</Button>
            <Button onPress={() => begin("cancel")}>Cancel…</Button>
          </section>
        )}
      </div>
      <Table
        label="Threads"
        columns={threadColumns(list, 0, selectAll)}
        pages={pages}
        keyOf={({ id }) => id}
        below={(thread) => childrenOf(thread, list, 1)}
        empty={empty}
      />
      {starting && agents && (
        <StartDialog agents={agents} preferred={agent} onClose={() => setStarting(false)} />
      )}
      {bulk && <BulkDialog target={bulk} onDone={selected.clear} onClose={() => setBulk(undefined)} />}
    </Page>
  );
}
