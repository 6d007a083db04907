import { lineageOf, requestStatus } from "@holdpoint/core";
import { z } from "zod";
import type { RawRecord } from "../commit/records.ts";
import { idOf, type RecordName, recordName } from "../format/ids.ts";
import { indexesOfAllRecords, partsOfEntry, requestIndexes } from "../format/indexes.ts";
import { lua } from "../lua/index.ts";
import { fromShorthand } from "../shorthand.ts";
import type { Store } from "../store.ts";

/** All that Redis holds of a record, undecoded. */
export interface WholeRecord extends RawRecord {
  name: RecordName;
  fields: Map<string, string>;
  log: string[];
}

/** Records that change together: a root thread with its descendants and requests, or a single request or letter. */
export type Family = [WholeRecord, ...WholeRecord[]];

/** Parses a script's reply: the name, the hash as alternating fields and values, and the log. */
export const wholeRecord = z
  .tuple([recordName, z.array(z.string()), z.array(z.string())])
  .transform(([name, flat, log]): WholeRecord => {
    const fields = new Map<string, string>();
    for (let index = 0; index < flat.length; index += 2) fields.set(flat[index] ?? "", flat[index + 1] ?? "");
    const [version, format] = [Number(fields.get("version")), Number(fields.get("format"))];
    return {
      name,
      fields,
      log,
      version,
      format,
      state: fields.get("state") ?? "",
      owned: fields.has("owner"),
    };
  });

const reply = z.array(wholeRecord);
const ofThread = z.object({ threadId: z.string() });

async function readFamily({ redis, keys }: Store, root: RecordName): Promise<Family | undefined> {
  const indexes = root.startsWith("thread:")
    ? requestIndexes(requestStatus.options, [["thread", idOf(root)]])
    : [];
  const [first, ...others] = reply.parse(await lua.family(redis, keys.spaceOf(root), [root, ...indexes]));
  return first?.name === root ? [first, ...others] : undefined;
}

function hasThread({ state }: WholeRecord): boolean {
  try {
    return ofThread.safeParse(JSON.parse(fromShorthand(state))).success;
  } catch {
    return false;
  }
}

/** Yields each of a tenant's families, read atomically. Letters come last, so that none posted meanwhile is missed. */
export async function* allFamilies(store: Store): AsyncGenerator<Family> {
  for (const [kind, indexes] of indexesOfAllRecords(await store.agents.ids())) {
    for await (const entry of store.records.walk(indexes)) {
      const { id } = partsOfEntry(entry);
      if (lineageOf(id).length > 1) continue;
      const family = await readFamily(store, `${kind}:${id}`);
      if (family && !(kind === "request" && hasThread(family[0]))) yield family;
    }
  }
}
