import { resolve } from "node:path";
import { allowedAddresses, builtInChannels, type Channel, Channels, logChannel } from "@holdpoint/channels";
import { HoldpointError } from "@holdpoint/core";
import type { Logger } from "pino";
import { z } from "zod";
import { importDefault } from "./load-config.ts";
import type { Settings } from "./settings.ts";

const channelList = z.array(z.object({ name: z.string().regex(/^[a-z][\w-]*$/i), send: z.function() }));

export async function openChannels(
  { HOLDPOINT_CHANNELS_MODULE: file }: Settings,
  logger: Logger,
): Promise<Channels> {
  const own = file === undefined ? [] : await importDefault(resolve(file));
  if (!channelList.safeParse(own).success) {
    throw new HoldpointError(
      "bad_setting",
      `${file} must export a list of channels, each with a \`name\` and \`send\`.`,
    );
  }
  const log = logChannel((fields, message) => logger.info(fields, message));
  return new Channels(
    [log, ...(await builtInChannels(process.env)), ...(own as Channel[])],
    allowedAddresses(process.env),
  );
}
