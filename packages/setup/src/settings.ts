import { listOf, readEnvironment } from "@holdpoint/channels";
import { type Duration, duration, toMs, webAddress } from "@holdpoint/core";
import { z } from "zod";

function wholeNumber(least: number, most: number): z.ZodType<number> {
  const wanted = `Set it to a whole number from ${least} to ${most}`;
  return z.coerce.number(wanted).int(wanted).min(least, wanted).max(most, wanted);
}

const origin = z
  .string()
  .refine(
    (text) => text === "*" || (/^https?:\/\/[^/*@?#]+\/?$/i.test(text) && URL.canParse(text)),
    "Write each like https://app.example.com, with no path",
  );

/** The settings of a server or a worker, apart from those of channels. docs/reference/configuration.md describes them. */
const environment = z.object({
  REDIS_URL: z.string().optional(),
  HOLDPOINT_PREFIX: z
    .string()
    .regex(/^[\w.:-]{1,64}$/, "Use 1 to 64 letters, digits and _ - . :")
    .optional(),
  HOLDPOINT_PARTITIONS: wholeNumber(1, 256).optional(),
  HOLDPOINT_MIN_REPLICAS: wholeNumber(0, 10).optional(),
  HOLDPOINT_ALLOW_EVICTION: z.stringbool("Set it to true or false").optional(),
  HOLDPOINT_ARCHIVE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, "Write it like postgres://user:password@host:5432/database")
    .optional(),
  HOLDPOINT_ARCHIVE_AFTER: z
    .string()
    .refine(
      (text) => duration.safeParse(text).success && toMs(text as Duration) >= 1_000,
      "Write it like 10m. The least is 1s",
    )
    .transform((text) => toMs(text as Duration))
    .default(600_000),
  HOLDPOINT_SECRET: z.string().min(32, "Use at least 32 characters").optional(),
  HOLDPOINT_PUBLIC_URL: webAddress.transform((url) => url.replace(/\/+$/, "")).optional(),
  HOLDPOINT_CHANNELS_MODULE: z.string().optional(),
  HOLDPOINT_LOG_LEVEL: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
  HOLDPOINT_LOG_FORMAT: z.enum(["json", "text"]).optional(),

  HOST: z.string().default("127.0.0.1"),
  PORT: wholeNumber(0, 65_535).default(4650),
  HOLDPOINT_ADMIN_KEY: z.string().trim().optional(),
  HOLDPOINT_INBOUND_AGENT: z
    .string()
    .regex(
      /^([\w-]+=)?[\w-]+(, *([\w-]+=)?[\w-]+)*$/,
      "Write it like support, or like slack=deployer,support",
    )
    .optional(),
  HOLDPOINT_HTTP_REQUESTS_PER_MINUTE: wholeNumber(1, 1e9).optional(),
  HOLDPOINT_USER_REQUESTS_PER_MINUTE: wholeNumber(1, 1e9).optional(),
  HOLDPOINT_ALLOWED_ORIGINS: listOf(origin).transform((origins) =>
    origins.map((one) => (one === "*" ? one : new URL(one).origin)),
  ),
  HOLDPOINT_STREAMS_PER_KEY: wholeNumber(1, 10_000).optional(),

  HOLDPOINT_CONCURRENCY: wholeNumber(1, 10_000).optional(),
  HOLDPOINT_LEASE_MS: wholeNumber(1_000, 600_000).optional(),
  HOLDPOINT_DRAIN_MS: wholeNumber(0, 86_400_000).optional(),
  HOLDPOINT_HEALTH_PORT: wholeNumber(1, 65_535).optional(),
});

export type Settings = z.infer<typeof environment>;

export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  return readEnvironment(environment, env);
}

interface ServerSettings {
  inboundAgent(channel: string): string | undefined;
  adminKey: string | undefined;
  allowedOrigins: string[];
  requestsPerMinute: number | undefined;
  userRequestsPerMinute: number | undefined;
  streamsPerKey: number | undefined;
}

/** The settings as the options of a server. */
export function serverSettings(settings: Settings): ServerSettings {
  return {
    inboundAgent: (channel) => agentFor(channel, settings.HOLDPOINT_INBOUND_AGENT),
    adminKey: settings.HOLDPOINT_ADMIN_KEY,
    allowedOrigins: settings.HOLDPOINT_ALLOWED_ORIGINS,
    requestsPerMinute: settings.HOLDPOINT_HTTP_REQUESTS_PER_MINUTE,
    userRequestsPerMinute: settings.HOLDPOINT_USER_REQUESTS_PER_MINUTE,
    streamsPerKey: settings.HOLDPOINT_STREAMS_PER_KEY,
  };
}

/** The settings as the options of a worker. */
export function workerSettings(
  settings: Settings,
): Record<"concurrency" | "leaseMs" | "drainMs", number | undefined> {
  return {
    concurrency: settings.HOLDPOINT_CONCURRENCY,
    leaseMs: settings.HOLDPOINT_LEASE_MS,
    drainMs: settings.HOLDPOINT_DRAIN_MS,
  };
}

function agentFor(channel: string, setting = ""): string | undefined {
  const entries = setting.split(/, */).map((entry) => entry.split("="));
  return (
    (entries.find(([name, agent]) => agent && name === channel) ?? entries.find(([, agent]) => !agent))?.at(
      -1,
    ) || undefined
  );
}
