import type { LetterContent, Route } from "@holdpoint/core";
import type { Records } from "../commit/records.ts";
import { writeOf } from "../commit/writes.ts";
import { newLetterId } from "../format/ids.ts";

/** Stores something to be told over a channel. A worker sends it, and tries again if it has to. */
export async function postLetter(records: Records, route: Route, content: LetterContent): Promise<void> {
  const state = { id: newLetterId(), createdAt: Date.now(), route, content, attempts: 0 };
  await records.commit([writeOf({ type: "letter", before: { state, version: 0 }, after: state })]);
}
