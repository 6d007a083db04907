import { type Server, startServer } from "@holdpoint/server";
import type { Settings } from "@holdpoint/setup";
import { openLinks, serverSettings, startTelemetry } from "@holdpoint/setup";
import type { Store } from "@holdpoint/store";
import type { Logger } from "pino";
import { version } from "../package.ts";
import { loadChannels } from "./load-channels.ts";

export async function serve(settings: Settings, store: Store, logger: Logger): Promise<Server> {
  const endTelemetry = await startTelemetry(store, logger, version);
  const server = await startServer({
    store,
    logger,
    links: await openLinks(settings, store),
    channels: await loadChannels(settings, logger),
    ...serverSettings(settings),
    host: settings.HOST,
    port: settings.PORT,
    publicUrl: settings.HOLDPOINT_PUBLIC_URL,
  });
  return {
    ...server,
    stop: () => server.stop().then(endTelemetry),
  };
}
