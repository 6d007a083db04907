import {
  HoldpointError,
  type Human,
  humanId,
  isoTime,
  type KeyView,
  type Me,
  type Page,
  role,
  searchHumans,
  tenantName,
} from "@holdpoint/core";
import { type ApiKey, clock } from "@holdpoint/store";
import { z } from "zod";
import { actingIn, nameOf } from "./access/caller.ts";
import { type ById, defineOperation, type Paged, pageOfList, type Services } from "./operation.ts";

// Operations on agents, humans and API keys.

const anyone = ["producer", "approver"] as const;

export const listAgents = defineOperation({
  roles: anyone,
  run: ({ store }: Services, _caller, query: Paged) => store.agents.page(query),
});

export const getAgent = defineOperation({
  roles: anyone,
  run: ({ store }: Services, _caller, { id }: ById) => store.agents.get(id),
});

export const getCaller = defineOperation({
  roles: anyone,
  async run({ store }: Services, caller, _input: undefined): Promise<Me> {
    const human = caller.humanId === undefined ? undefined : await store.humans.find(caller.humanId);
    const { keyId, role, tenant, humanId } = caller;
    return { id: nameOf(caller), keyId, role, tenant, humanId, name: human?.name };
  },
  users: { admit: (_services, _user, input) => input, show: (me) => me },
});

/** Adds a human, or replaces the one with this id. */
export const putHuman = defineOperation({
  roles: [],
  async run({ store, channels }: Services, _caller, given: Human): Promise<Human> {
    const human = channels.readHuman(given);
    await store.humans.put(human.id, human);
    return human;
  },
});

export const getHuman = defineOperation({
  roles: [],
  run: ({ store }: Services, _caller, { id }: ById) => store.humans.get(id),
});

export const listHumans = defineOperation({
  roles: [],
  run: ({ store }: Services, _caller, query: Paged) => store.humans.page(query),
});

/** A producer may search the directory, but is not shown anyone's routes. */
export const findHumans = defineOperation({
  roles: ["producer"],
  run: async ({ store }: Services, _caller, { words }: { words?: string }) =>
    searchHumans(await store.humans.all(), words),
});

/** Removes a human, and revokes their API keys, their tokens and their answer links. */
export const removeHuman = defineOperation({
  roles: [],
  async run({ store }: Services, _caller, { id }: ById): Promise<void> {
    await store.humans.get(id);
    await store.removals.put(id, { at: clock.now() });
    for (const key of await store.apiKeys.own(id)) await store.apiKeys.table.remove(key.id);
    await store.humans.remove(id);
  },
});

export const newApiKey = z
  .strictObject({
    role,
    tenant: tenantName.optional(),
    humanId: humanId.optional(),
    name: z.string().max(200).optional(),
  })
  .refine(
    (key) => key.role !== "approver" || key.humanId,
    "An approver's key belongs to one human: give a humanId",
  );

/** This is the only time that the API key itself is shown. */
export const createApiKey = defineOperation({
  roles: [],
  async run(
    { store }: Services,
    caller,
    { tenant, ...owner }: z.output<typeof newApiKey>,
  ): Promise<KeyView & { key: string }> {
    const made = await store.forTenant(actingIn(caller, tenant).tenant).apiKeys.create(owner);
    return { ...viewOfKey(made), key: made.key };
  },
});

/** Outside any tenant, an admin sees and revokes the keys of all. */
export const listApiKeys = defineOperation({
  roles: [],
  async run({ store }: Services, _caller, query: Paged): Promise<Page<KeyView>> {
    const { data, next } =
      store.tenant === undefined
        ? await store.apiKeys.table.page(query)
        : pageOfList(await store.apiKeys.own(), ({ id }) => id, query);
    return { data: data.map(viewOfKey), next };
  },
});

export const revokeApiKey = defineOperation({
  roles: [],
  async run({ store }: Services, _caller, { id }: ById): Promise<void> {
    const isInReach =
      store.tenant === undefined || (await store.apiKeys.table.find(id))?.tenant === store.tenant;
    if (!isInReach || !(await store.apiKeys.table.remove(id)))
      throw new HoldpointError("not_found", `There is no key "${id}".`);
  },
});

function viewOfKey({ id, role, tenant, humanId, name, createdAt }: ApiKey): KeyView {
  return { id, role, tenant, humanId, name, createdAt: isoTime(createdAt) };
}
