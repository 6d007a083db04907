import { type Server, startServer } from "@holdpoint/server";
import type { Store } from "@holdpoint/store";
import type { Logger } from "pino";
import { openChannels } from "./open-channels.ts";
import { openLinks } from "./open-store.ts";
import type { Settings } from "./settings.ts";
import { startTelemetry } from "./telemetry.ts";

export async function serve(settings: Settings, store: Store, logger: Logger): Promise<Server> {
  const endTelemetry = await startTelemetry(store, logger);
  const server = await startServer({
    store,
    logger,
    links: await openLinks(settings, store),
    channels: await openChannels(settings, logger),
    inboundAgent: (channel) => agentFor(channel, settings.HOLDPOINT_INBOUND_AGENT),
    host: settings.HOST,
    port: settings.PORT,
    adminKey: settings.HOLDPOINT_ADMIN_KEY,
    publicUrl: settings.HOLDPOINT_PUBLIC_URL,
    requestsPerMinute: settings.HOLDPOINT_HTTP_REQUESTS_PER_MINUTE,
    streamsPerKey: settings.HOLDPOINT_STREAMS_PER_KEY,
  });
  return {
    ...server,
    stop: () => server.stop().then(endTelemetry),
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
