import type { LetterContent, Route } from "@holdpoint/core";
import { clock } from "../clock.ts";
import type { Records } from "../commit/records.ts";
import { writeOf } from "../commit/writes.ts";
import { newLetterId } from "../format/ids.ts";

/** Stores a letter. A worker sends it over the route's channel, and retries if that fails. */
export async function postLetter(records: Records, route: Route, content: LetterContent): Promise<void> {
  const state = {
    id: newLetterId(),
    tenant: records.keys.tenant,
    createdAt: clock.now(),
    route,
    content,
    attempts: 0,
  };
  await records.commit([writeOf({ type: "letter", before: { state, version: 0 }, after: state })]);
}
