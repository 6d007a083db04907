import { visible } from "@holdpoint/core";
import { destination, type Logger, pino } from "pino";
import type { Settings } from "./settings.ts";

/** Logs JSON lines, or by default plain text when standard output is a terminal. */
export function createLogger(settings: Settings): Logger {
  const format = settings.HOLDPOINT_LOG_FORMAT ?? (process.stdout.isTTY ? "text" : "json");
  const options = {
    level: settings.HOLDPOINT_LOG_LEVEL,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  if (format === "text") return pino({ ...options, base: null }, { write: writeAsText });
  // Writes are synchronous, because a logged answer link counts as delivered and must not be lost in a crash.
  return pino(options, destination({ sync: true }));
}

function writeAsText(line: string): void {
  const { level, time, msg, stack, link, ...fields } = JSON.parse(line);
  const details = Object.entries(fields).map(([name, value]) => `${name}=${value}`);
  const head = [String(time).slice(11, 19), level === "info" ? "" : level.toUpperCase(), msg, ...details];
  const lines = [head.filter(Boolean).join(" "), link && `         ${link}`, stack].filter(Boolean);
  process.stdout.write(`${visible(lines.join("\n"))}\n`);
}

/** Takes fields and then a message, as pino and `console` do. */
export type HostLogger = Record<
  "debug" | "info" | "warn" | "error",
  (fields: object, message: string) => unknown
>;

/** Passes every line of at least the configured level on to an application's own logger. */
export function forwardingLogger(settings: Settings, host: HostLogger): Logger {
  const options = {
    level: settings.HOLDPOINT_LOG_LEVEL,
    base: null,
    timestamp: false,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, {
    write(line: string): void {
      const { level, msg, ...fields }: { level: keyof HostLogger; msg: string } = JSON.parse(line);
      host[level](fields, msg);
    },
  });
}
