import { allowedAddresses, builtInChannels, type Channel, Channels, logChannel } from "@holdpoint/channels";
import { HoldpointError } from "@holdpoint/core";
import type { Logger } from "pino";
import { z } from "zod";

const channelList = z.array(z.object({ name: z.string().regex(/^[a-z][\w-]*$/i), send: z.function() }));

/** The channels that the environment sets up, and the user's `own`. `demand` begins the error for a wrong list. */
export async function openChannels(logger: Logger, own: unknown, demand: string): Promise<Channels> {
  if (!channelList.safeParse(own).success)
    throw new HoldpointError(
      "bad_setting",
      `${demand} a list of channels, each with a \`name\` and \`send\`.`,
    );
  const log = logChannel((fields, message) => logger.info(fields, message));
  return new Channels(
    [log, ...(await builtInChannels(process.env)), ...(own as Channel[])],
    allowedAddresses(process.env),
  );
}
