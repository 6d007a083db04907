import {
  HoldpointError,
  human,
  isRefusal,
  type JsonObject,
  manifest,
  prompt,
  tenantName,
} from "@holdpoint/core";
import { z } from "zod";
import { apiKey } from "../directory/api-keys.ts";
import type { Table } from "../directory/table.ts";
import { allTenants, registerTenant } from "../directory/tenants.ts";
import { nextFiring, Schedules, storedSchedule } from "../queue/schedules.ts";
import { removal, type Store } from "../store.ts";
import { allFamilies } from "./families.ts";
import { exportFile, fileLine, importFile } from "./file-lines.ts";
import { exportRecord, filesOf, importFamily, writesOfLine } from "./record-lines.ts";
import { exportTasks, importTask, taskLine } from "./task-lines.ts";

/** Stores one line, and says whether it was new. It never overwrites. */
export type Insertion = (store: Store) => Promise<boolean>;

const tables = {
  agent: { schema: manifest, of: (store: Store) => store.agents },
  prompt: { schema: prompt, of: (store: Store) => store.prompts },
  human: { schema: human, of: (store: Store) => store.humans },
  removal: { schema: removal, of: (store: Store) => store.removals },
  key: { schema: apiKey, of: (store: Store) => store.apiKeys.table },
};

type OnLeftOut = (why: string) => void;

/**
 * Yields lines of an export: everything in the fleet, or with a tenant's store only what is that tenant's. Whatever
 * cannot be read is reported and left out.
 */
export async function* exportLines(store: Store, onLeftOut: OnLeftOut): AsyncGenerator<object> {
  if (store.tenant === undefined) yield* fleetLines(store, onLeftOut);
  else {
    for (const value of await store.apiKeys.own())
      yield { type: "key", tenant: store.tenant, id: value.id, value };
    // The instructions are the operator's, and stay out. A list of threads needs to know their agents.
    yield* tableLines(store, "agent", onLeftOut);
  }
  // Tasks are exported before threads, so that a task which leaves the queue meanwhile is found as a thread.
  yield* exportTasks(store);
  yield* tenantLines(store, onLeftOut);
  if (store.tenant !== undefined) return;
  for await (const tenant of allTenants(store)) yield* tenantLines(store.forTenant(tenant), onLeftOut);
}

async function* fleetLines(store: Store, onLeftOut: OnLeftOut): AsyncGenerator<object> {
  const secret = await store.redis.hget(store.keys.shared("settings"), "secret");
  if (secret !== null) yield { type: "secret", value: secret };
  for (const type of ["agent", "prompt", "key"] as const) yield* tableLines(store, type, onLeftOut);
  const schedules = new Schedules(store);
  for (const id of await schedules.table.ids()) {
    const nextAt = await schedules.nextAt(id);
    yield* readable(onLeftOut, async () => ({
      type: "schedule",
      value: await schedules.table.get(id),
      nextAt,
    }));
  }
}

async function* tenantLines(store: Store, onLeftOut: OnLeftOut): AsyncGenerator<object> {
  const { tenant } = store;
  for (const type of ["human", "removal"] as const)
    for await (const line of tableLines(store, type, onLeftOut)) yield { ...line, tenant };
  const exported = new Set<string>();
  for await (const family of allFamilies(store)) {
    for (const file of filesOf(family)) {
      if (!exported.has(file.id))
        yield* readable(onLeftOut, async () => ({ ...(await exportFile(store, file)), tenant }));
      exported.add(file.id);
    }
    const type = family[0].name.split(":")[0];
    yield* readable(onLeftOut, () => ({ type, tenant, records: family.map(exportRecord) }));
  }
}

async function* tableLines(
  store: Store,
  type: keyof typeof tables,
  onLeftOut: OnLeftOut,
): AsyncGenerator<object> {
  const table = tables[type].of(store);
  for (const id of await table.ids())
    yield* readable(onLeftOut, async () => ({ type, id, value: await table.get(id) }));
}

async function* readable(onLeftOut: OnLeftOut, line: () => object | Promise<object>): AsyncGenerator<object> {
  try {
    yield await line();
  } catch (error) {
    if (!isRefusal(error) || error.code === "unavailable") throw error;
    if (error.code !== "not_found") onLeftOut(error.message);
  }
}

/** Checks a line in full, without storing anything. */
export async function insertionOf(line: JsonObject, format: number): Promise<Insertion> {
  const { tenant } = z.object({ tenant: tenantName.optional() }).parse(line);
  const insert = await insertionOfType(line, format);
  // Keys are stored outside their tenants, but a tenant that has only a key must be listed too.
  const owner = line.type === "key" ? tables.key.schema.parse(line.value).tenant : tenant;
  return async (fleet) => {
    await registerTenant(fleet.forTenant(owner));
    return insert(fleet.forTenant(tenant));
  };
}

async function insertionOfType(line: JsonObject, format: number): Promise<Insertion> {
  switch (line.type) {
    case "secret": {
      const { value } = z.object({ value: z.string().min(32) }).parse(line);
      return async ({ redis, keys }) => (await redis.hsetnx(keys.shared("settings"), "secret", value)) === 1;
    }
    case "agent":
    case "prompt":
    case "human":
    case "removal":
    case "key": {
      const { schema, of }: { schema: z.ZodType; of(store: Store): Pick<Table<unknown>, "add"> } =
        tables[line.type];
      const { id, value } = z.object({ id: z.string(), value: schema }).parse(line);
      return (store) => of(store).add(id, value);
    }
    case "schedule": {
      const { value, nextAt } = z
        .object({ value: storedSchedule, nextAt: z.number().optional() })
        .parse(line);
      await nextFiring(value.cron, value.timezone, Date.now());
      return async (store) => {
        const schedules = new Schedules(store);
        // The row is written last, so that an import which is interrupted and run again does not skip this schedule.
        if (await schedules.table.find(value.name)) return false;
        await schedules.arm(value);
        await schedules.catchUp(value, nextAt);
        return schedules.table.add(value.name, value);
      };
    }
    case "file": {
      const file = fileLine.parse(line);
      return (store) => importFile(store, file);
    }
    case "task": {
      const task = taskLine.parse(line);
      return (store) => importTask(store, task);
    }
    case "thread":
    case "request":
    case "letter": {
      const writes = writesOfLine(line, format);
      return (store) => importFamily(store, writes);
    }
    default:
      throw new HoldpointError("invalid", `there is no type ${JSON.stringify(line.type)}`);
  }
}
