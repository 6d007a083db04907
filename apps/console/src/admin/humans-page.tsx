import { type Human, isRefusal, visible } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { get, pathOf, send } from "../data/http.ts";
import { usePages } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { FormDialog } from "../parts/dialog.tsx";
import { Field } from "../parts/field.tsx";
import { Page } from "../parts/page.tsx";
import { Empty } from "../parts/states.tsx";
import { type Column, Table } from "../parts/table.tsx";

export function HumansPage(): ReactNode {
  const pages = usePages<Human>("v1/humans", {}, 10_000);
  const [edited, setEdited] = useState<Human | "new">();
  const [removed, setRemoved] = useState<Human>();
  const columns: Column<Human>[] = [
    { title: "Name", cell: ({ name }) => <strong className="clip id">{visible(name)}</strong> },
    { title: "Id", cell: ({ id }) => <code className="clip id">{id}</code> },
    { title: "Groups", cell: ({ groups }) => groups && <span className="clip id">{groups.join(", ")}</span> },
    { title: "Channels", cell: ({ channels }) => channels?.map(({ channel }) => channel).join(", ") },
    { title: "Description", look: "fill", cell: ({ description }) => description },
    {
      title: "Actions",
      look: "actions",
      cell: (human) => (
        <>
          <Button look="quiet" label={`Edit ${human.id}`} onPress={() => setEdited(human)}>
            Edit
          </Button>
          <Button look="quiet" label={`Remove ${human.id}`} onPress={() => setRemoved(human)}>
            Remove
          </Button>
        </>
      ),
    },
  ];
  return (
    <Page
      title="Humans"
      actions={
        <Button look="primary" shortcut="n" onPress={() => setEdited("new")}>
          New human
        </Button>
      }
    >
      <Table
        label="Humans"
        columns={columns}
        pages={pages}
        keyOf={({ id }) => id}
        empty={
          <Empty icon="humans" title="Nobody is in the directory">
            Add the people whom agents may ask, and how to reach them.
          </Empty>
        }
      />
      {edited && (
        <HumanDialog human={edited === "new" ? undefined : edited} onClose={() => setEdited(undefined)} />
      )}
      {removed && (
        <FormDialog
          title={`Remove ${visible(removed.name)}?`}
          verb="Remove"
          look="danger"
          onClose={() => setRemoved(undefined)}
          onSubmit={() => send("DELETE", pathOf("humans", removed.id))}
        >
          <p>Their keys and answer links stop working at once. The audit trail keeps what they decided.</p>
        </FormDialog>
      )}
    </Page>
  );
}

async function refuseTaken(id: string): Promise<void> {
  try {
    await get(pathOf("humans", id));
  } catch (error) {
    if (isRefusal(error, "not_found")) return;
    throw error;
  }
  throw new Error(`There is a human "${id}" already. Edit them, or pick another id.`);
}

function HumanDialog({ human, onClose }: { human?: Human; onClose(): void }): ReactNode {
  async function save({
    id = "",
    name,
    description,
    groups,
    channels,
  }: Record<string, string | undefined>): Promise<void> {
    // The API would silently replace an existing human who has this id.
    if (!human) await refuseTaken(id);
    const routes = channels?.match(/\S.*/g)?.map((line) => {
      const [, channel, address] = /^([^\s:]+)[\s:]+(.+)/.exec(line) ?? [];
      if (!address) throw new Error(`Write a channel and then an address, which "${line}" is not.`);
      return { channel, address };
    });
    await send("POST", "v1/humans", {
      id,
      name,
      description,
      groups: groups?.match(/[^\s,]+/g) ?? undefined,
      channels: routes,
    });
  }
  return (
    <FormDialog
      title={human ? `Edit ${human.id}` : "New human"}
      verb="Save"
      onClose={onClose}
      onSubmit={save}
    >
      <Field label="Name">
        <input name="name" required defaultValue={human?.name} autoComplete="off" data-focus />
      </Field>
      <Field label="Id" hint="as approval rules name them">
        <input
          name="id"
          required
          defaultValue={human?.id}
          readOnly={human !== undefined}
          autoComplete="off"
        />
      </Field>
      <Field label="Description" hint="helps agents pick whom to ask · optional">
        <textarea name="description" rows={1} defaultValue={human?.description} />
      </Field>
      <Field label="Groups" hint="optional">
        <input name="groups" placeholder="finance, on-call" defaultValue={human?.groups?.join(", ")} />
      </Field>
      <Field label="Channels" hint="one a line, tried in order · optional">
        <textarea
          name="channels"
          className="mono"
          rows={2}
          placeholder="email ana@example.com"
          defaultValue={human?.channels?.map(({ channel, address }) => `${channel} ${address}`).join("\n")}
        />
      </Field>
    </FormDialog>
  );
}
