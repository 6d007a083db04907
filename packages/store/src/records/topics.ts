import { type Change, lineageOf } from "@holdpoint/core";
import type { PubSub } from "../connection/pubsub.ts";
import type { RedisKeys } from "../format/redis-keys.ts";

/** Workers hear on this topic that a thread has stalled, or has changed while it was stalled. */
export const stalledTopic = "stalled";

/** On a thread's topic, this says that a request of the thread or of one of its descendants has changed. */
export const requestChanged = "?";

/** Carries a thread's commits, as tail.ts describes them, and the text that its model is writing. */
export function threadTopic(keys: RedisKeys, id: string): string {
  return keys.qualified(`thread:${id}`);
}

/** Says that a thread's status has changed, or that a caller has changed the thread. */
export function statusTopic(keys: RedisKeys, id: string): string {
  return `status:${threadTopic(keys, id)}`;
}

/** Says which of a tenant's lists has changed: "threads" or "requests". */
export function listsTopic(tenant: string | undefined): string {
  return `lists:${tenant ?? ""}`;
}

/** Publishes the hints that the commit script does not. */
export function broadcast(pubsub: PubSub, keys: RedisKeys, change: Change): void {
  if (change.type !== "letter")
    pubsub.publishSoon(listsTopic(change.after.tenant), change.type === "thread" ? "threads" : "requests");
  if (change.type === "thread" && change.after.stalled) pubsub.publish(stalledTopic, "");
  if (change.type !== "request" || change.after.threadId === undefined) return;
  const { before, after } = change;
  const lineage = lineageOf(change.after.threadId);
  // A thread's own log says when its request is opened or settled, but not when it is edited, voted on or escalated.
  const isLogged = before.version === 0 || after.status !== before.state.status;
  const isNews =
    isLogged || after.votes !== before.state.votes || (after.stage > 1 && after.stage !== before.state.stage);
  for (const id of isNews ? lineage.slice(0, isLogged ? -1 : undefined) : [])
    pubsub.publish(threadTopic(keys.forTenant(after.tenant), id), requestChanged);
}
