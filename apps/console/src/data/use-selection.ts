import { useState } from "react";

export interface Selection {
  has(id: string): boolean;
  set(ids: string[], isOn: boolean): void;
  ids: string[];
  clear(): void;
}

/** A set of ids, which is emptied whenever `scope` changes. Ids stay right when a live list moves its rows. */
export function useSelection(scope: string): Selection {
  const [state, setState] = useState({ scope, ids: [] as string[] });
  const ids = state.scope === scope ? state.ids : [];
  return {
    ids,
    has: (id) => ids.includes(id),
    set: (changed, isOn) =>
      setState({ scope, ids: [...ids.filter((id) => !changed.includes(id)), ...(isOn ? changed : [])] }),
    clear: () => setState({ scope, ids: [] }),
  };
}
