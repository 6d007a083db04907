import { isRefusal, messageOf, type Page } from "@holdpoint/core";
import { useEffect, useState } from "react";
import { isTabVisible, useAtom } from "./atom.ts";
import { get, type Query, withQuery, writeCount } from "./http.ts";

export interface Resource<Data> {
  data?: Data;
  error?: string;
}

const retryMs = 3_000;

/**
 * Reads `path`, then again every `everyMs` and whenever `version` changes. When `path` changes, the data of the
 * previous path is never returned.
 */
export function useResource<Data>(
  path: string | undefined,
  everyMs?: number,
  version?: unknown,
): Resource<Data> {
  const [state, setState] = useState<Resource<Data> & { path?: string }>({});
  const writes = useAtom(writeCount);
  const shown = useAtom(isTabVisible);

  // biome-ignore lint/correctness/useExhaustiveDependencies: a new `writes` or `version` must trigger a read.
  useEffect(() => {
    if (path === undefined) return;
    let timer: number | undefined;
    let stopped = false;
    async function read(from: string): Promise<void> {
      let waitMs = everyMs;
      try {
        const data = await get<Data>(from);
        if (!stopped) setState({ path, data });
      } catch (error) {
        const isTransient = isRefusal(error, "unavailable") || isRefusal(error, "rate_limited");
        if (isTransient) waitMs = retryMs;
        if (stopped) return;
        // During an outage the last data stays on the page, and the shell shows a banner.
        setState((old) =>
          isTransient && old.path === path && old.data ? old : { path, error: messageOf(error) },
        );
      }
      if (!stopped && shown && waitMs !== undefined) timer = setTimeout(() => read(from), waitMs);
    }
    void read(path);
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [path, everyMs, shown, writes, version]);

  return state.path === path ? state : {};
}

export interface Pages<Item> extends Resource<Item[]> {
  back?: () => void;
  forward?: () => void;
}

/** Reads a list one page at a time, so that a longer list costs neither the browser nor the server more. */
export function usePages<Item>(path: string, query: Query, everyMs?: number): Pages<Item> {
  const list = withQuery(path, query);
  const [trail, setTrail] = useState({ list, cursors: [] as string[] });
  const cursors = trail.list === list ? trail.cursors : [];
  const { data, error } = useResource<Page<Item>>(
    withQuery(path, { limit: 50, ...query, cursor: cursors.at(-1) }),
    everyMs,
  );
  const next = data?.next;
  return {
    data: data?.data,
    error,
    back: cursors.length > 0 ? () => setTrail({ list, cursors: cursors.slice(0, -1) }) : undefined,
    forward: next ? () => setTrail({ list, cursors: [...cursors, next] }) : undefined,
  };
}
