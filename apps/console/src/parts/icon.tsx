import type { ReactNode } from "react";

const paths = {
  requests: "M2 9h3.5l1 2h3l1-2H14M2 9l2-6h8l2 6v4H2z",
  threads: "M2.5 4h11M2.5 8h11M2.5 12h7",
  fleet: "M1.5 8.5h3l2-5.5 3 10 2-4.5h3",
  schedules: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 5v3l2 1.5",
  audit: "M8 1.8 3 3.5v4c0 3.2 2 5.4 5 6.7 3-1.3 5-3.5 5-6.7v-4zM6 8l1.5 1.5L10.2 6.5",
  humans: "M8 2.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5zM3 13.5c.5-2.5 2.5-3.5 5-3.5s4.5 1 5 3.5",
  keys: "M5.5 7.5a3 3 0 1 0 0 6 3 3 0 0 0 0-6zM7.7 8.3 13.5 2.5M11.5 4.5l2 2",
  tools: "M3 13.5v-5M8 13.5v-11M13 13.5v-8",
  lock: "M4 7.5h8v6H4zM5.8 7.5V5a2.2 2.2 0 0 1 4.4 0v2.5",
  unfold: "M6 4l4 4-4 4",
  message: "M2.5 3h11v8h-6l-3 2.5V11h-2z",
  model: "M8 2l1.5 4.5L14 8l-4.5 1.5L8 14 6.5 9.5 2 8l4.5-1.5z",
  call: "M3 4.5 6.5 8 3 11.5M8.5 11.5H13",
  done: "M3 8.5l3.2 3L13 4.5",
  note: "M8 6.5a1.5 1.5 0 1 0 0 3 1.5 1.5 0 0 0 0-3z",
  fork: "M5 2.5v11M11 2.5v2c0 3.5-6 2.5-6 6",
  close: "M4 4l8 8M12 4l-8 8",
  settings: "M2.5 5h11M2.5 11h11M6 3v4M10 9v4",
};
export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}
