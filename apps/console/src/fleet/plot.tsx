import { type PointerEvent, type ReactNode, useState } from "react";

export interface Line {
  name: string;
  tone: "first" | "second" | "bad";
  /** Null where there is nothing to measure. */
  values: (number | null)[];
}

interface PlotProps {
  title: string;
  /** The figure for the whole period. */
  summary: string;
  times: string[];
  lines: Line[];
  format(value: number): string;
}

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "short", hourCycle: "h23" });

/** Rounds up to a round number for the top of the scale. Half of it is a whole number, for the middle mark. */
function ceilingOf(peak: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(peak, 2)));
  return unit * ([2, 4, 6, 8, 10].find((factor) => factor * unit >= peak) ?? 10);
}

/** A bar chart, with the series side by side at each time. It is drawn in percentages, so that it fits any width. */
export function Plot({ title, summary, times, lines, format }: PlotProps): ReactNode {
  const [pointed, setPointed] = useState<number>();
  const peak = Math.max(0, ...lines.flatMap(({ values }) => values.map((value) => value ?? 0)));
  const top = ceilingOf(peak);
  const slot = 100 / times.length;
  const bar = (slot * 0.8) / lines.length;
  const timeAt = (index: number): string => (times[index] ? clock.format(new Date(times[index])) : "");

  function point({ clientX, currentTarget }: PointerEvent<SVGSVGElement>): void {
    const { left, width } = currentTarget.getBoundingClientRect();
    setPointed(
      Math.max(0, Math.min(times.length - 1, Math.floor(((clientX - left) / width) * times.length))),
    );
  }

  return (
    <figure className="card plot">
      <figcaption className="spread">
        <strong>{title}</strong>
        <span className="soft">{pointed === undefined ? summary : timeAt(pointed)}</span>
      </figcaption>
      <div className="scale" aria-hidden="true">
        {[top, top / 2, 0].map((mark) => (
          <small key={mark}>{peak > 0 && mark > 0 ? format(mark) : mark === 0 ? "0" : "\u00a0"}</small>
        ))}
      </div>
      <svg
        role="img"
        aria-label={`${title}: ${summary}. Peak ${format(peak)}.`}
        onPointerMove={point}
        onPointerLeave={() => setPointed(undefined)}
      >
        {["0%", "50%", "100%"].map((y) => (
          <line key={y} x1="0" x2="100%" y1={y} y2={y} />
        ))}
        {pointed !== undefined && (
          <rect className="pointed" x={`${pointed * slot}%`} width={`${slot}%`} height="100%" />
        )}
        {lines.flatMap(({ name, tone, values }, order) =>
          values.map((value, index) => {
            const height = Math.max(1, ((value ?? 0) / top) * 100);
            const x = `${(index + 0.1) * slot + order * bar}%`;
            return value ? (
              <rect
                key={name + times[index]}
                className={tone}
                x={x}
                y={`${100 - height}%`}
                width={`${bar}%`}
                height={`${height}%`}
              />
            ) : null;
          }),
        )}
      </svg>
      <small className="spread">
        <span>{timeAt(0)}</span>
        <span className="row">
          {lines.map(({ name, tone, values }) => {
            const value = pointed === undefined ? null : (values[pointed] ?? null);
            return (
              <span key={name} className={`legend ${tone}`}>
                {name} {value !== null && format(value)}
              </span>
            );
          })}
        </span>
        <span>{timeAt(times.length - 1)}</span>
      </small>
    </figure>
  );
}
