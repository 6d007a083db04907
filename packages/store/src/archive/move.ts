import { clock } from "../clock.ts";
import { loadThread, skipBroken } from "../commit/load.ts";
import { writeOf } from "../commit/writes.ts";
import { clockSlackMs } from "../files/files.ts";
import { formatVersion } from "../format/format.ts";
import { idOf, type RecordName } from "../format/ids.ts";
import { unqualified } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import type { Store } from "../store.ts";
import { type Family, readFamilyInRedis } from "../transfer/families.ts";
import type { Copies, FileCopy } from "./contract.ts";
import { type Departure, departureOf } from "./departure.ts";

// A move has three steps, and a crash after any of them loses nothing:
//   1. The family is locked in the archive, and then read from Redis. So an older copy can never replace a newer one, or
//      bring back a family that has been deleted.
//   2. The archive commits the copy.
//   3. Redis drops what was copied, unless the family has changed since. Then it is simply copied again later.

/** Once a batch has read this many characters, its other families are left for the next. */
const batchLength = 16 * 1024 * 1024;
const familiesPerRead = 32;

interface Move extends Departure {
  store: Store;
  family: string;
  root: RecordName;
  changedAt: string;
  length: number;
}

/** Moves what can be moved of these families, however recently they changed. Returns how many it has dealt with. */
export async function moveFamilies(
  fleet: Store,
  families: string[],
  ifLocked: "wait" | "skip",
): Promise<number> {
  const readAt = clock.now();
  const moves = await fleet.records.archive?.transaction(families, ifLocked, async ({ locked, save }) => {
    const read: Move[] = [];
    while (read.length < locked.length && read.reduce((sum, { length }) => sum + length, 0) < batchLength) {
      const round = locked.slice(read.length, read.length + familiesPerRead);
      read.push(...(await Promise.all(round.map((family) => prepare(fleet, family)))));
    }
    await save(copiesOf(read));
    return read;
  });
  const done = await Promise.all((moves ?? []).map((move) => leave(move, readAt)));
  return done.filter(Boolean).length;
}

async function prepare(fleet: Store, family: string): Promise<Move> {
  const { tenant, name } = unqualified(family);
  const [store, root] = [fleet.forTenant(tenant), name as RecordName];
  const [changedAt, records] = await Promise.all([
    store.redis.zscore(`${store.keys.partitionOf(root)}changed`, family),
    readFamilyInRedis(store, root),
  ]);
  const departure = departureOf(store.keys, records);
  if (records && !departure.group) await upgradeSnapshots(store, records, departure);
  const lengthOf = (texts: Iterable<string>): number =>
    [...texts].reduce((sum, { length }) => sum + length, 0);
  const length = (records ?? []).reduce(
    (sum, { log, fields }) => sum + lengthOf(log) + lengthOf(fields.values()),
    0,
  );
  return { ...departure, store, family, root, changedAt: changedAt ?? "", length };
}

/**
 * A snapshot of an older format is made again from its log before each change, and an answer must not need the archive.
 * So it is stored anew here. That changes the family, whose logs then move the next time.
 */
async function upgradeSnapshots(
  { records }: Store,
  family: Family,
  { records: leaving }: Departure,
): Promise<void> {
  for (const { name } of family.filter(({ format }) => format < formatVersion)) {
    const stored =
      leaving.some((one) => one.name === name) && (await loadThread(records, idOf(name)).catch(skipBroken));
    if (!stored) continue;
    const before = { state: { ...stored.state }, version: stored.version };
    await records.commit([writeOf({ type: "thread", before, after: stored.state, events: [] })]);
  }
}

function copiesOf(moves: Move[]): Copies {
  const files = new Map<string, FileCopy>();
  for (const { store, family, files: held } of moves) {
    for (const [, { id }] of held) {
      const key = store.keys.qualified(id);
      const families = [...new Set(files.get(key)?.families).add(family)];
      files.set(key, { key, families, read: () => store.files.copyOf(id) });
    }
  }
  return {
    records: moves.flatMap(({ copies }) => copies.records),
    logs: moves.flatMap(({ copies }) => copies.logs),
    audit: moves.flatMap(({ copies }) => copies.audit),
    files: [...files.values()],
  };
}

async function leave(
  { store, family, root, changedAt, records, group, files }: Move,
  readAt: number,
): Promise<boolean> {
  const plan = JSON.stringify({ family, changedAt, records, group });
  if ((await lua.leave(store.redis, store.keys.partitionOf(root), [plan])) === 0) return false;
  // A release that fails is made up for when the hold is next checked.
  await Promise.allSettled(
    files.map(([threadId, { id }]) => store.files.release(threadId, id, readAt + clockSlackMs)),
  );
  return true;
}
