import { Fragment, type ReactNode } from "react";
import type { Pages } from "../data/use-resource.ts";
import { Button } from "./button.tsx";
import { Loaded } from "./states.tsx";

export interface Column<Row> {
  title: string;
  /** A `fill` column takes the remaining width, and its text is truncated to one line. */
  look?: "number" | "fill" | "actions" | "check";
  /** Shown in place of the title. */
  head?: ReactNode;
  cell(row: Row): ReactNode;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  pages: Pages<Row>;
  keyOf(row: Row, index: number): string;
  /** Further rows that belong under a row. */
  below?(row: Row): ReactNode;
  empty: ReactNode;
}

export function Rows<Row>({
  rows,
  columns,
  keyOf,
  below,
}: Pick<TableProps<Row>, "columns" | "keyOf" | "below"> & { rows: Row[] }): ReactNode {
  return rows.map((row, index) => (
    <Fragment key={keyOf(row, index)}>
      <tr>
        {columns.map(({ title, look, cell }) => (
          <td key={title} className={look} data-title={title}>
            {cell(row)}
          </td>
        ))}
      </tr>
      {below?.(row)}
    </Fragment>
  ));
}

/** On a phone each row becomes a card. */
export function Table<Row>({ label, columns, pages, keyOf, below, empty }: TableProps<Row>): ReactNode {
  const table = (rows: Row[]): ReactNode => (
    <table aria-label={label}>
      <thead>
        <tr>
          {columns.map(({ title, look, head }) => (
            <th key={title} className={look} scope="col">
              {head ?? title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        <Rows rows={rows} columns={columns} keyOf={keyOf} below={below} />
      </tbody>
    </table>
  );
  // The server scans a limited number of records for each page, so an empty page can be followed by matches.
  const nothingYet = <p className="empty">No match in this stretch. The next page searches further.</p>;
  return (
    <>
      <div className="card sheet">
        <Loaded from={pages}>
          {(rows) => (rows.length > 0 ? table(rows) : pages.forward ? nothingYet : empty)}
        </Loaded>
      </div>
      <Pager pages={pages} />
    </>
  );
}

export function Pager({ pages: { back, forward } }: { pages: Pages<unknown> }): ReactNode {
  return (
    (back || forward) && (
      <div className="pager">
        <Button disabled={!back} onPress={() => back?.()}>
          Previous page
        </Button>
        <Button disabled={!forward} onPress={() => forward?.()}>
          Next page
        </Button>
      </div>
    )
  );
}
