import type { Me, Page } from "@holdpoint/core";
import type { ReactNode } from "react";
import { useAtom } from "./data/atom.ts";
import { chosenTenant } from "./data/http.ts";
import { go, linkTo, route } from "./data/route.ts";
import { useResource } from "./data/use-resource.ts";
import { Field } from "./parts/field.tsx";

/** An id means nothing in another tenant, so the choice leads to the page's list. */
function choose(tenant: string): void {
  const { page, query } = route.get();
  go(linkTo(page, undefined, { ...query, tenant }));
}

/** It is shown only where there is something to choose. */
export function TenantChoice({ me }: { me: Me }): ReactNode {
  const chosen = useAtom(chosenTenant) ?? "";
  const mayList = me.role === "admin" && me.tenant === undefined;
  const tenants = useResource<Page<{ id: string }>>(mayList ? "v1/tenants?limit=500" : undefined).data;
  const names = tenants?.data.map(({ id }) => id) ?? [];
  if (me.tenant !== undefined) return <p className="tenant soft clip">Tenant {me.tenant}</p>;
  if (names.length === 0 && !chosen) return null;
  const options = [...new Set([...names, chosen])]
    .filter(Boolean)
    .map((name) => <option key={name}>{name}</option>);
  return (
    <form
      className="tenant"
      onSubmit={(event) => {
        event.preventDefault();
        choose(String(new FormData(event.currentTarget).get("tenant")).trim());
      }}
    >
      <Field label="Tenant">
        {tenants?.next ? (
          <input
            key={chosen}
            name="tenant"
            list="tenants"
            defaultValue={chosen}
            placeholder="A name, then Enter"
            autoComplete="off"
          />
        ) : (
          <select value={chosen} onChange={(event) => choose(event.target.value)}>
            <option value="">No tenant</option>
            {options}
          </select>
        )}
      </Field>
      {tenants?.next && <datalist id="tenants">{options}</datalist>}
    </form>
  );
}
