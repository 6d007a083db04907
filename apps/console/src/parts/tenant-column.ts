import type { Column } from "./table.tsx";

/** For a list that can mix tenants. Where no row has a tenant, there is no such column. */
export function tenantColumn<Row extends { tenant?: string }>(rows: readonly Row[] = []): Column<Row>[] {
  return rows.some(({ tenant }) => tenant) ? [{ title: "Tenant", cell: ({ tenant }) => tenant }] : [];
}
