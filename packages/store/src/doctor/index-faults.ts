import { requestStatus, threadStatus } from "@holdpoint/core";
import type { Write } from "../commit/plan.ts";
import { membershipOf } from "../format/indexes.ts";
import type { Store } from "../store.ts";
import type { WholeRecord } from "../transfer/families.ts";
import type { Fault } from "./fault.ts";
import { areMembers } from "./inspect.ts";

type Membership = readonly [set: string, member: string];

/** The lease that a repair grants is long enough for a live owner to renew it. */
const leaseMs = 10_000;

/**
 * Checks that a record is in its own indexes and no others, and is marked as due or queued if it has work or an owner.
 * `write` is the write that would store the record again unchanged.
 */
export async function indexFault(
  store: Store,
  record: WholeRecord,
  write: Write,
): Promise<Fault | undefined> {
  const { name, entry, queue } = write;
  const own = (record.fields.get("indexes") ?? write.indexes).split(" ");
  const wanted = [...own.map((index): Membership => [index, entry]), ...auditMemberships(record)];
  const others = own.flatMap(underEveryStatus).filter((index) => !own.includes(index));
  const { keys } = store;
  const answers = await areMembers(store, record, [
    [`due:${queue}`, keys.qualified(name)],
    [keys.qualified(`queued:${queue}`), keys.qualified(name)],
    [`turns:${queue}`, keys.tenantPrefix],
    ...wanted.map(([index, member]) => membershipOf(keys, index, member)),
    ...others.map((index) => membershipOf(keys, index, entry)),
  ]);
  // The record has changed since it was read, which is no sign of damage.
  if (!answers) return undefined;

  const [isDue, isInLine, hasTurn, ...isMember] = answers;
  const isQueued = isInLine && (hasTurn || keys.tenant === undefined);
  const missing = [...new Set(wanted.filter((_, position) => !isMember[position]).map(([index]) => index))];
  const stale = others.filter((_, position) => isMember[wanted.length + position]);
  const needsMark = record.owned || write.dueAt !== undefined;
  const problem = [
    missing.length > 0 && `It is missing from ${missing.join(", ")}.`,
    stale.length > 0 && `It is wrongly listed in ${stale.join(", ")}.`,
    needsMark && !isDue && !isQueued && "It has work to do, and nothing would wake it.",
  ]
    .filter(Boolean)
    .join(" ");
  if (!problem) return undefined;
  const refile = { outOf: stale.join(" "), leaseMs };
  return {
    problem,
    repair: { done: "It has been filed again.", writes: async () => [{ ...write, refile }] },
  };
}

function auditMemberships({ name, fields }: WholeRecord): Membership[] {
  return [...fields]
    .filter(([field]) => field.startsWith("audit:"))
    .flatMap(([field, text]) => {
      const indexes = text.slice(0, text.indexOf("\n")).split(" ");
      return indexes.map((index): Membership => [index, `${field.slice("audit:".length)} ${name}`]);
    });
}

function underEveryStatus(index: string): string[] {
  const [, kind, rest] = /^((?:tenants:)?(?:threads|requests)):\w+:(.*)/.exec(index) ?? [];
  if (kind === undefined) return [];
  const { options } = kind.endsWith("threads") ? threadStatus : requestStatus;
  return options.map((status) => `${kind}:${status}:${rest}`);
}
