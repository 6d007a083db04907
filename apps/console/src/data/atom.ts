import { useSyncExternalStore } from "react";

export interface Atom<Value> {
  get(): Value;
  set(value: Value): void;
  subscribe(listener: () => void): () => void;
}

/** A value that lives outside any component. */
export function createAtom<Value>(initial: Value): Atom<Value> {
  const listeners = new Set<() => void>();
  let current = initial;
  return {
    get: () => current,
    set(value: Value): void {
      if (value === current) return;
      current = value;
      for (const listener of listeners) listener();
    },
    subscribe(listener: () => void): () => void {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}

export function useAtom<Value>(atom: Atom<Value>): Value {
  return useSyncExternalStore(atom.subscribe, atom.get);
}

/** Whether the browser tab is visible. A hidden tab does not poll the server or follow streams. */
export const isTabVisible = createAtom(!document.hidden);
document.addEventListener("visibilitychange", () => isTabVisible.set(!document.hidden));
