import { useEffect, useEffectEvent } from "react";
import { createAtom } from "./atom.ts";

/** Single-key shortcuts can be turned off, because speech input or a screen reader may trigger them by accident. */
export const hasShortcuts = createAtom(true);

/** Calls `act` when the key is pressed without Ctrl, Alt or Meta, outside any field or dialog. Repeats are ignored. */
export function useShortcut(key: string | undefined, act: () => void): void {
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    if (event.key !== key || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!hasShortcuts.get() || document.querySelector("dialog[open]")) return;
    if (event.target instanceof Element && event.target.matches("input, textarea, select")) return;
    event.preventDefault();
    act();
  });
  useEffect(() => {
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}
