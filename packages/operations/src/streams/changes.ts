import { listsTopic } from "@holdpoint/store";
import { defineOperation, type Services } from "../operation.ts";
import type { Feed } from "./feed.ts";

/** Gives the names of the lists that have changed, and nothing of what is in them. */
export type ChangeFeed = Omit<Feed<string[]>, "threadId">;

const everything = "*";
/** A broadcast can be lost, so a reader is told this often to look at every list anyway. */
const recheckMs = 120_000;

export const followChanges = defineOperation({
  roles: ["producer", "approver"],
  async run({ store }: Services, { role }, _input: undefined): Promise<ChangeFeed> {
    const lists = role === "approver" ? ["requests"] : ["threads", "requests"];
    const changed = new Set<string>();
    let toldAllAt = performance.now();
    return {
      subscribe: (listener) =>
        store.pubsub.subscribe(listsTopic(store.tenant), (list) => {
          // An empty message comes with each new connection to Redis, before which anything may have changed.
          changed.add(list || everything);
          listener(everything);
        }),
      async read() {
        if (performance.now() - toldAllAt > recheckMs) changed.add(everything);
        if (changed.has(everything)) toldAllAt = performance.now();
        const news = lists.filter((list) => changed.has(list) || changed.has(everything));
        changed.clear();
        return news;
      },
    };
  },
});
