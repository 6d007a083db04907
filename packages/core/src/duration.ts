import { z } from "zod";
import { type Duration, toMs } from "./to-ms.ts";

const longestMs = toMs("3650d");

export const duration = z
  .custom<Duration>((value) => {
    const ms = typeof value === "number" || typeof value === "string" ? toMs(value) : Number.NaN;
    return ms > 0 && ms <= longestMs;
  }, 'Expected milliseconds or text such as "90s", "15m", "4h" or "1d", of at most ten years')
  .meta({ type: ["string", "number"] });

export * from "./to-ms.ts";
