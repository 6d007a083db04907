import { useEffect } from "react";
import { createAtom, isTabVisible, useAtom } from "./atom.ts";
import { chosenTenant, urlOf } from "./http.ts";

export type List = "threads" | "requests";

/** Each counts how often the server has said that its list has changed. */
export const changes = { threads: createAtom(0), requests: createAtom(0) };

const retryMs = 3_000;

function noteChange(...lists: List[]): void {
  for (const list of lists) changes[list].set(changes[list].get() + 1);
}

/** Keeps one stream open for the whole page. Only while that is broken or held back by a proxy are lists polled. */
export function useChangeStream(): void {
  const shown = useAtom(isTabVisible);
  const tenant = useAtom(chosenTenant);
  // biome-ignore lint/correctness/useExhaustiveDependencies: the stream's URL depends on the tenant.
  useEffect(() => {
    if (!shown) return;
    function connect(): EventSource {
      const opened = new EventSource(urlOf("v1/changes"));
      opened.onmessage = ({ data }) => {
        const { list }: { list: List } = JSON.parse(data);
        if (list in changes) noteChange(list);
      };
      // Reading again shows whether the server is away or the session has ended.
      opened.onerror = () => {
        opened.close();
        noteChange("threads", "requests");
      };
      return opened;
    }
    let source = connect();
    const timer = setInterval(() => {
      if (source.readyState === EventSource.CLOSED) source = connect();
      else if (source.readyState === EventSource.CONNECTING) noteChange("threads", "requests");
    }, retryMs);
    return () => {
      clearInterval(timer);
      source.close();
    };
  }, [shown, tenant]);
}
