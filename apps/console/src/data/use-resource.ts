import { isRefusal, messageOf, type Page } from "@holdpoint/core";
import { useEffect, useState } from "react";
import { isTabVisible, useAtom } from "./atom.ts";
import { changes, type List } from "./changes.ts";
import { chosenTenant, get, type Query, urlOf, withQuery, writeCount } from "./http.ts";

export interface Resource<Data> {
  data?: Data;
  error?: string;
}

/** When to read again: after so many milliseconds, or whenever the server says that these lists have changed. */
export type Refresh = number | List | "threads and requests" | undefined;

const retryMs = 3_000;
/** However busy the fleet is, a change is followed by one read in this time at most. */
const restMs = 700;

/**
 * Reads `path`, and then again as `refresh` says and whenever `version` changes. When the path or the tenant changes,
 * the earlier data is never returned.
 */
export function useResource<Data>(
  path: string | undefined,
  refresh?: Refresh,
  version?: unknown,
): Resource<Data> {
  const [state, setState] = useState<Resource<Data> & { url?: string }>({});
  const writes = useAtom(writeCount);
  const shown = useAtom(isTabVisible);
  useAtom(chosenTenant);
  const url = path && urlOf(path);

  // biome-ignore lint/correctness/useExhaustiveDependencies: a new `writes` or `version` must trigger a read.
  useEffect(() => {
    if (path === undefined) return;
    let timer: number | undefined;
    let [isStopped, isBusy, isStale] = [false, false, false];

    async function read(from: string): Promise<void> {
      [isBusy, isStale] = [true, false];
      let waitMs = typeof refresh === "number" ? refresh : undefined;
      try {
        const data = await get<Data>(from);
        if (!isStopped) setState({ url, data });
      } catch (error) {
        const isTransient = isRefusal(error, "unavailable") || isRefusal(error, "rate_limited");
        if (isTransient) waitMs = retryMs;
        // During an outage the last data stays on the page, and the shell shows a banner.
        if (!isStopped)
          setState((old) =>
            isTransient && old.url === url && old.data ? old : { url, error: messageOf(error) },
          );
      }
      if (isStopped || !shown) return;
      timer = setTimeout(() => {
        isBusy = false;
        if (isStale || waitMs !== undefined) void read(from);
      }, waitMs ?? restMs);
    }

    const lists = Object.entries(changes).filter(([list]) => String(refresh).includes(list));
    const stops = lists.map(([, count]) =>
      count.subscribe(() => {
        isStale = true;
        if (!isBusy) void read(path);
      }),
    );
    void read(path);
    return () => {
      isStopped = true;
      clearTimeout(timer);
      for (const stop of stops) stop();
    };
  }, [url, refresh, shown, writes, version]);

  return state.url === url ? state : {};
}

export interface Pages<Item> extends Resource<Item[]> {
  back?: () => void;
  forward?: () => void;
}

/** Reads a list one page at a time, so that a longer list costs neither the browser nor the server more. */
export function usePages<Item>(path: string, query: Query, refresh?: Refresh): Pages<Item> {
  const list = withQuery(path, query);
  const [trail, setTrail] = useState({ list, cursors: [] as string[] });
  const cursors = trail.list === list ? trail.cursors : [];
  const { data, error } = useResource<Page<Item>>(
    withQuery(path, { limit: 50, ...query, cursor: cursors.at(-1) }),
    refresh,
  );
  const next = data?.next;
  return {
    data: data?.data,
    error,
    back: cursors.length > 0 ? () => setTrail({ list, cursors: cursors.slice(0, -1) }) : undefined,
    forward: next ? () => setTrail({ list, cursors: [...cursors, next] }) : undefined,
  };
}
