import { type ReactNode, useSyncExternalStore } from "react";
import { createAtom, useAtom } from "../data/atom.ts";
import { roughly } from "./format.ts";

const tick = createAtom(0);
setInterval(() => tick.set(tick.get() + 1), 1_000);

export function useNow(): number {
  useAtom(tick);
  return Date.now();
}

/** A number that changes at this interval. */
export function useEvery(ms: number): number {
  return useSyncExternalStore(tick.subscribe, () => Math.floor((tick.get() * 1_000) / ms));
}

const clocks = {
  time: new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" }),
  full: new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" }),
};

export function Clock({ at, show = "time" }: { at: string | number; show?: keyof typeof clocks }): ReactNode {
  const date = new Date(at);
  return (
    <time dateTime={date.toISOString()} title={clocks.full.format(date)}>
      {clocks[show].format(date)}
    </time>
  );
}

/** "3 min ago", or "in 3 min". */
export function Ago({ at }: { at: string }): ReactNode {
  const ms = useNow() - Date.parse(at);
  return (
    <time dateTime={at} title={clocks.full.format(new Date(at))}>
      {Math.abs(ms) < 5_000 ? "just now" : ms > 0 ? `${roughly(ms)} ago` : `in ${roughly(-ms)}`}
    </time>
  );
}
