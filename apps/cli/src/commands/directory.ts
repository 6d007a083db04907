import { callRoute } from "@holdpoint/client";
import type { Human, KeyView } from "@holdpoint/core";
import { connect, readList } from "../process/connect.ts";
import { type Output, printItem, printList, timeOf } from "../terminal/print.ts";

function channelsOf({ channels = [] }: Human): string {
  return channels.map(({ channel, address }) => `${channel}=${address}`).join(" ");
}

export async function listHumans(output: Output): Promise<void> {
  printList(await readList<Human>("/v1/humans"), output, "No humans. Add one with `holdpoint humans add`.", {
    id: ({ id }) => id,
    name: ({ name }) => name,
    groups: ({ groups }) => groups?.join(" "),
    channels: channelsOf,
  });
}

interface HumanOptions extends Output {
  name?: string;
  description?: string;
  group?: string[];
  channel?: [string, string][];
}

export async function addHuman(
  id: string,
  { name = id, description, group, channel, json }: HumanOptions,
): Promise<void> {
  const body = {
    id,
    name,
    description,
    groups: group,
    channels: channel?.map(([channel, address]) => ({ channel, address })),
  };
  const human = await callRoute<Human>(connect().transport, "/v1/humans", {
    method: "POST",
    body,
    repeatable: true,
  });
  printItem(human, { json }, { id, name, groups: human.groups?.join(" "), channels: channelsOf(human) });
}

export async function listKeys(output: Output): Promise<void> {
  printList(await readList<KeyView>("/v1/keys"), output, "No keys. Make one with `holdpoint keys create`.", {
    id: ({ id }) => id,
    role: ({ role }) => role,
    tenant: ({ tenant }) => tenant,
    human: ({ humanId }) => humanId,
    name: ({ name }) => name,
    made: ({ createdAt }) => timeOf(createdAt),
  });
}

export async function createKey(
  role: string,
  { human, name, json }: Output & { human?: string; name?: string },
): Promise<void> {
  const created = await callRoute<KeyView & { key: string }>(connect().transport, "/v1/keys", {
    method: "POST",
    body: { role, humanId: human, name },
  });
  if (json) return printItem(created, { json }, {});
  // Only the API key goes to standard output, so that a shell script can capture it.
  console.error(`Key ${created.id} (${role}) is shown only this once:`);
  console.log(created.key);
}

export async function remove(what: "humans" | "keys", id: string, output: Output): Promise<void> {
  const reply = await callRoute<object>(connect().transport, `/v1/${what}/${encodeURIComponent(id)}`, {
    method: "DELETE",
  });
  printItem(reply, output, { [what === "keys" ? "revoked" : "removed"]: id });
}

export async function listTenants(output: Output): Promise<void> {
  printList(await readList<{ id: string }>("/v1/tenants"), output, "No tenant has any data.", {
    name: ({ id }) => id,
  });
}

export async function eraseTenant(name: string): Promise<void> {
  await connect().client.eraseTenant(name);
  printItem({}, {}, { erased: name });
}
