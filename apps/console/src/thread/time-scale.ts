import type { Span } from "./spans.ts";

/** A stretch of time that is drawn narrower than it was. `from` and `to` are positions. */
export interface Fold {
  from: number;
  to: number;
  ms: number;
}

export interface TimeScale {
  /** Where the start or the end of a span is drawn, from 0 to 1. */
  positionOf(time: number): number;
  folds: Fold[];
}

/** A stretch in which nothing begins or ends may be folded once it is this long. */
const foldAfterMs = { idle: 2_000, working: 60_000 };
/** The width of one fold and of all folds, as shares of the width of everything else. */
const foldShare = { one: 0.18, all: 0.8 };

/** A scale that is even, except that long waits are folded, so that a day's wait leaves room for a tool's 40 ms. */
export function timeScaleOf(spans: readonly Span[], first: number, last: number): TimeScale {
  // How many more spans are at work after each moment than before it.
  const steps = new Map([
    [first, 0],
    [last, 0],
  ]);
  for (const { kind, start, end = last } of spans) {
    const work = kind === "model" || kind === "tool" || kind === "child" ? 1 : 0;
    steps.set(start, (steps.get(start) ?? 0) + work);
    steps.set(end, (steps.get(end) ?? 0) - work);
  }
  const times = [...steps.keys()].sort((a, b) => a - b);
  let working = 0;
  const stretches = times.map((time, index) => {
    working += steps.get(time) ?? 0;
    const ms = (times[index + 1] ?? time) - time;
    return { time, ms, isLong: ms > foldAfterMs[working > 0 ? "working" : "idle"] };
  });

  const long = stretches.filter(({ isLong }) => isLong).length;
  const rest = stretches.reduce((sum, { ms, isLong }) => sum + (isLong ? 0 : ms), 0);
  const foldWidth = Math.max(rest, 1) * Math.min(foldShare.one, foldShare.all / long);
  const widthOf = ({ ms, isLong }: { ms: number; isLong: boolean }): number =>
    isLong ? Math.min(ms, foldWidth) : ms;
  const total = stretches.reduce((sum, stretch) => sum + widthOf(stretch), 0) || 1;

  const positions = new Map<number, number>();
  const folds: Fold[] = [];
  let from = 0;
  for (const stretch of stretches) {
    const to = from + widthOf(stretch) / total;
    positions.set(stretch.time, from);
    if (widthOf(stretch) < stretch.ms) folds.push({ from, to, ms: stretch.ms });
    from = to;
  }
  return { positionOf: (time) => positions.get(time) ?? 1, folds };
}
