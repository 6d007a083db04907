import { type Human, type KeyView, type Me, type Page as PageOf, visible } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { pathOf, send } from "../data/http.ts";
import { usePages, useResource } from "../data/use-resource.ts";
import { Badge } from "../parts/badge.tsx";
import { Button } from "../parts/button.tsx";
import { Dialog, FormDialog } from "../parts/dialog.tsx";
import { Field } from "../parts/field.tsx";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";
import { tenantColumn } from "../parts/tenant-column.ts";
import { Ago } from "../parts/time.tsx";

const roleHints: Record<string, string> = {
  approver: "answers what one human may",
  producer: "starts and reads threads, and never answers",
  admin: "does everything",
};

export function KeysPage({ me }: { me: Me }): ReactNode {
  const pages = usePages<KeyView>("v1/keys", {}, 10_000);
  const [making, setMaking] = useState(false);
  const [secret, setSecret] = useState<string>();
  const [revoked, setRevoked] = useState<KeyView>();
  const columns: Column<KeyView>[] = [
    { title: "Key", cell: ({ id }) => <code>hp_{id}_…</code> },
    { title: "Role", cell: ({ role }) => <Badge word={role} /> },
    ...tenantColumn(pages.data),
    { title: "Human", cell: ({ humanId }) => humanId },
    { title: "Name", look: "fill", cell: ({ name = "" }) => visible(name) },
    { title: "Made", look: "number", cell: ({ createdAt }) => <Ago at={createdAt} /> },
    {
      title: "Actions",
      look: "actions",
      cell: (key) => (
        <Button look="quiet" label={`Revoke ${key.name ?? key.id}`} onPress={() => setRevoked(key)}>
          Revoke
        </Button>
      ),
    },
  ];
  return (
    <Page
      title="Keys"
      actions={
        <Button look="primary" shortcut="n" onPress={() => setMaking(true)}>
          New key
        </Button>
      }
    >
      <Table
        label="Keys"
        columns={columns}
        pages={pages}
        keyOf={({ id }) => id}
        empty={
          <Empty icon="keys" title="No keys yet">
            Give each person and each service a key of their own. The server's admin key is not listed.
          </Empty>
        }
      />
      {making && <KeyDialog onMade={setSecret} onClose={() => setMaking(false)} />}
      {secret && !making && (
        <Dialog title="Copy the key now" onClose={() => setSecret(undefined)}>
          <div className="stack">
            <Field label="Key" hint="shown only this once">
              <input
                className="mono"
                readOnly
                value={secret}
                onFocus={(event) => event.target.select()}
                data-focus
              />
            </Field>
          </div>
        </Dialog>
      )}
      {revoked && (
        <FormDialog
          title={`Revoke ${visible(revoked.name ?? revoked.id)}?`}
          verb="Revoke"
          look="danger"
          onClose={() => setRevoked(undefined)}
          onSubmit={() => send("DELETE", pathOf("keys", revoked.id))}
        >
          <p>It stops working at once, and whoever signed in with it is signed out.</p>
          {revoked.id === me.keyId && <p className="note bad">You are signed in with this key.</p>}
        </FormDialog>
      )}
    </Page>
  );
}

function KeyDialog({ onMade, onClose }: { onMade(secret: string): void; onClose(): void }): ReactNode {
  const [role, setRole] = useState("approver");
  const humans = useResource<PageOf<Human>>("v1/humans?limit=500").data?.data;
  const make = async (fields: object): Promise<void> =>
    onMade((await send<{ key: string }>("POST", "v1/keys", fields)).key);
  return (
    <FormDialog title="New key" verb="Make the key" onClose={onClose} onSubmit={make}>
      <Field label="Role" hint={roleHints[role]}>
        <select name="role" value={role} onChange={(event) => setRole(event.target.value)} data-focus>
          {Object.keys(roleHints).map((one) => (
            <option key={one}>{one}</option>
          ))}
        </select>
      </Field>
      <Field label="Human" hint={role === "approver" ? "their id" : "their id · optional"}>
        <input name="humanId" list="humans" required={role === "approver"} autoComplete="off" />
      </Field>
      <datalist id="humans">
        {humans?.map(({ id, name }) => (
          <option key={id} value={id} label={name} />
        ))}
      </datalist>
      <Field label="Name" hint="what it is for · optional">
        <input name="name" autoComplete="off" />
      </Field>
    </FormDialog>
  );
}
