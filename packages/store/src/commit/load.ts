import {
  HoldpointError,
  isRefusal,
  type RequestState,
  replay,
  requestState,
  type ThreadEvent,
  type ThreadState,
  threadEvent,
  threadState,
} from "@holdpoint/core";
import type { ZodType } from "zod";
import { decode, formatVersion, refuseNewerFormat, upgradeEvent, upgradeState } from "../format/format.ts";
import type { RecordName } from "../format/ids.ts";
import { readLog } from "./read-log.ts";
import type { RawRecord, Records, Stored } from "./records.ts";

export function decodeRecord<State>(schema: ZodType<State>, name: RecordName, raw: RawRecord): Stored<State> {
  refuseNewerFormat(raw.format, `The record ${name}`);
  const state = decode(schema, raw.state, `The record ${name}`, (stored) =>
    upgradeState(stored, name, raw.format),
  );
  return {
    state,
    version: raw.version,
    owned: raw.owned,
    isSetAside: raw.isSetAside,
    isArchived: raw.isArchived,
    isOutdated: raw.format < formatVersion,
  };
}

export function decodeLog(
  name: RecordName,
  lines: readonly string[],
  after: number,
  length?: number,
): ThreadEvent[] {
  if (length !== undefined && lines.length !== length) {
    throw new HoldpointError(
      "unreadable",
      `The log of ${name} has ${lines.length} events, not ${length}. Run \`holdpoint doctor\`.`,
    );
  }
  return lines.map((line, index) =>
    decode(threadEvent, line, `Event ${after + index + 1} of ${name}`, upgradeEvent),
  );
}

async function load<State>(
  records: Records,
  schema: ZodType<State>,
  name: RecordName,
): Promise<Stored<State>> {
  const raw = await records.read(name);
  if (!raw) throw new HoldpointError("not_found", `There is no ${name.replace(":", ' "')}".`);
  return decodeRecord(schema, name, raw);
}

/** The snapshot as it is stored. That is enough to show a thread, but only `loadThread` is safe for changing it. */
export function loadSnapshot(records: Records, id: string): Promise<Stored<ThreadState>> {
  return load(records, threadState, `thread:${id}`);
}

export async function loadThread(records: Records, id: string): Promise<Stored<ThreadState>> {
  return withCurrentState(records, await loadSnapshot(records, id));
}

/** A snapshot in an older format lacks fields that the current reducer computes, so it is rebuilt from the log. */
export async function withCurrentState(
  records: Records,
  stored: Stored<ThreadState>,
): Promise<Stored<ThreadState>> {
  if (!stored.isOutdated) return stored;
  const { state, version } = stored;
  const name = `thread:${state.id}` as const;
  const lines = await readLog(records, name, 0, version);
  return { ...stored, state: replay(decodeLog(name, lines, 0, version)) };
}

export function loadRequest(records: Records, id: string): Promise<Stored<RequestState>> {
  return load(records, requestState, `request:${id}`);
}

/** The events after the first `after`: at most `count`, or else all of them. */
export async function loadLog(
  records: Records,
  id: string,
  after = 0,
  count = Infinity,
): Promise<ThreadEvent[]> {
  const name = `thread:${id}` as const;
  return decodeLog(name, await readLog(records, name, after, after + count), after);
}

/** A `catch` handler that skips a missing or unreadable record, so that others can still be listed or changed. */
export function skipBroken(error: unknown): undefined {
  return void asReadError(error);
}

/** A `catch` handler that returns the error if it says why a record cannot be read, and rethrows any other. */
export function asReadError(error: unknown): HoldpointError {
  if (isRefusal(error) && ["not_found", "unreadable", "newer_format"].includes(error.code)) return error;
  throw error;
}
