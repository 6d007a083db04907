import { type ThreadEvent, visible } from "@holdpoint/core";
import { type CSSProperties, type ReactNode, useMemo, useState } from "react";
import { duration } from "../parts/format.ts";
import { Icon, type IconName } from "../parts/icon.tsx";
import { useNow } from "../parts/time.tsx";
import { type Span, spansOf } from "./spans.ts";
import { timeScaleOf } from "./time-scale.ts";

interface WaterfallProps {
  events: readonly ThreadEvent[];
  hasEnded: boolean;
  onPick(span: Span): void;
}

/** Only the rows in view are drawn, so their height is fixed. The style sheet has the same number. */
const rowPx = 26;
const rowsInView = 12;
const spareRows = 8;
const foldsDrawn = 40;

const icons: Record<Span["kind"], IconName> = {
  model: "model",
  tool: "call",
  child: "fork",
  person: "humans",
  signal: "fleet",
  wait: "schedules",
  message: "message",
};

function placed(from: number, to: number): CSSProperties {
  return { left: `${from * 100}%`, width: `${(to - from) * 100}%` };
}

export function Waterfall({ events, hasEnded, onPick }: WaterfallProps): ReactNode {
  const [scrolledRows, setScrolledRows] = useState(0);
  const spans = useMemo(() => spansOf(events), [events]);
  const now = Math.ceil(useNow() / 1_000) * 1_000;
  const first = Math.min(events[0]?.at ?? 0, spans[0]?.start ?? Infinity);
  const last = Math.max(events.at(-1)?.at ?? 0, hasEnded ? 0 : now);
  const { positionOf, folds } = useMemo(() => timeScaleOf(spans, first, last), [spans, first, last]);
  if (spans.length === 0) return null;

  const from = Math.max(0, scrolledRows - spareRows);
  const longest = folds.toSorted((a, b) => b.ms - a.ms).slice(0, foldsDrawn);
  return (
    <section className="card waterfall" aria-label="Waterfall">
      <div className="lane soft">
        <span>{duration(last - first)} in all</span>
        <span className="track">
          {longest.map((fold) => (
            <span
              key={fold.from}
              className="fold-mark"
              style={placed(fold.from, fold.to)}
              title={`${duration(fold.ms)}, folded`}
            >
              {fold.to - fold.from > 0.07 && duration(fold.ms)}
            </span>
          ))}
        </span>
      </div>
      <div
        className="lanes"
        style={{ maxHeight: rowsInView * rowPx + rowPx / 2 }}
        onScroll={(event) => setScrolledRows(Math.floor(event.currentTarget.scrollTop / rowPx))}
      >
        <ol style={{ height: spans.length * rowPx, paddingTop: from * rowPx }}>
          <li className="lane folds" aria-hidden="true">
            <span />
            <span className="track">
              {longest.map((fold) => (
                <span key={fold.from} className="folded" style={placed(fold.from, fold.to)} />
              ))}
            </span>
          </li>
          {spans.slice(from, scrolledRows + rowsInView + spareRows).map((span) => {
            const { kind, label, start, end, outcome, isBad, seq } = span;
            const took =
              end === undefined
                ? `${duration(last - start)} so far`
                : end > start || !outcome
                  ? duration(end - start)
                  : "";
            return (
              <li key={seq}>
                <button type="button" className={`lane ${isBad ? "bad" : kind}`} onClick={() => onPick(span)}>
                  <span className="name">
                    <Icon name={icons[kind]} />
                    <span className="unseen">{kind}</span>
                    <span className="clip">{visible(label)}</span>
                  </span>
                  <span className="track">
                    <span
                      className={end === undefined ? "bar open" : "bar"}
                      style={placed(positionOf(start), positionOf(end ?? last))}
                    />
                  </span>
                  <small className="clip">{visible([took, outcome].filter(Boolean).join(", "))}</small>
                </button>
              </li>
            );
          })}
        </ol>
      </div>
    </section>
  );
}
