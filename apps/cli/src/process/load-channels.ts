import { resolve } from "node:path";
import type { Channels } from "@holdpoint/channels";
import { openChannels, type Settings } from "@holdpoint/setup";
import type { Logger } from "pino";
import { importDefault } from "./load-config.ts";

export async function loadChannels(
  { HOLDPOINT_CHANNELS_MODULE: file }: Settings,
  logger: Logger,
): Promise<Channels> {
  return openChannels(
    logger,
    file === undefined ? [] : await importDefault(resolve(file)),
    `${file} must export`,
  );
}
