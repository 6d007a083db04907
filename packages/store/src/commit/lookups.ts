import {
  type Change,
  type Lookups,
  type RequestChange,
  type ThreadChange,
  withConsequences,
} from "@holdpoint/core";

/** Answers the core's lookups, synchronously or with a promise. */
export type Reader = {
  [Name in keyof Lookups]: (
    argument: Parameters<Lookups[Name]>[0],
  ) => ReturnType<Lookups[Name]> | Promise<ReturnType<Lookups[Name]>>;
};

/** A change with all of its consequences, worked out from what `reader` says of the other records. */
export async function changesOf(first: ThreadChange | RequestChange, reader: Reader): Promise<Change[]> {
  const work = withConsequences(first);
  let step = work.next();
  while (!step.done) step = work.next(await reader[step.value.name](step.value.argument as never));
  return step.value;
}
