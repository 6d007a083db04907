import { type AuditEntry, auditOutcomes, visible } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { urlOf, withQuery } from "../data/http.ts";
import { linkTo, type Route } from "../data/route.ts";
import { usePages } from "../data/use-resource.ts";
import { Badge } from "../parts/badge.tsx";
import { Button } from "../parts/button.tsx";
import { Dialog } from "../parts/dialog.tsx";
import { ChoiceFilter, TextFilter } from "../parts/field.tsx";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { Clock } from "../parts/time.tsx";
import { preview, Value } from "../parts/value.tsx";

type Row = Omit<AuditEntry, "at"> & { at: string };

/** Reads the day and time in the browser's time zone, which the table also uses. */
function timestampOf(day: string | undefined, time: string): string | undefined {
  return day && (new Date(`${day}T${time}`).toJSON() ?? day);
}

export function AuditPage({ route: { query } }: { route: Route }): ReactNode {
  const [opened, setOpened] = useState<Row>();
  const filters = {
    outcome: query.outcome,
    tool: query.tool?.trim(),
    humanId: query.by?.trim(),
    since: timestampOf(query.from, "00:00:00"),
    until: timestampOf(query.to, "23:59:59.999"),
  };
  const pages = usePages<Row>("v1/audit", filters, "threads and requests");
  const columns: Column<Row>[] = [
    { title: "Time", cell: ({ at }) => <Clock at={at} show="full" /> },
    { title: "Outcome", cell: ({ outcome }) => <Badge word={outcome} /> },
    { title: "Tool", cell: ({ tool }) => tool && <code className="clip id">{visible(tool)}</code> },
    {
      title: "By",
      cell: ({ by, via }) =>
        by && (
          <span className="clip id">
            {visible(via?.startsWith("admin:") ? `${by}, by ${via.slice(6)}` : by)}
          </span>
        ),
    },
    {
      title: "Agent",
      cell: ({ agent = "", threadId }) =>
        threadId ? <a href={linkTo("threads", threadId)}>{agent}</a> : visible(agent),
    },
    {
      title: "Detail",
      look: "fill",
      cell: ({ args, detail }) => [preview(detail), preview(args)].filter(Boolean).join(" · "),
    },
    {
      title: "Entry",
      look: "actions",
      cell: (row) => (
        <Button look="quiet" onPress={() => setOpened(row)}>
          View
        </Button>
      ),
    },
  ];
  const exports = Object.entries({ csv: "CSV", jsonl: "JSON Lines" }).map(([format, name]) => (
    <a key={format} className="button" href={urlOf(withQuery("v1/audit", { ...filters, format }))} download>
      Export {name}
    </a>
  ));
  return (
    <Page title="Audit" actions={exports}>
      <div className="filters">
        <ChoiceFilter name="outcome" label="Outcome" choices={auditOutcomes} />
        <TextFilter name="tool" label="Tool" placeholder="Its exact name" />
        <TextFilter name="by" label="By" placeholder="A human's id" />
        <TextFilter name="from" label="From" type="date" />
        <TextFilter name="to" label="To" type="date" />
      </div>
      <Table
        label="Audit"
        columns={columns}
        pages={pages}
        keyOf={({ at }, index) => `${at} ${index}`}
        empty={
          <Empty icon="audit" title="No entries">
            Every verdict on a call or a request is recorded here.
          </Empty>
        }
      />
      {opened && (
        <Dialog title="Audit entry" wide onClose={() => setOpened(undefined)}>
          <div className="stack">
            <Value value={opened} />
            {opened.requestId && <a href={linkTo("requests", opened.requestId)}>Open the request</a>}
          </div>
        </Dialog>
      )}
    </Page>
  );
}
