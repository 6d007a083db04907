import { webAddress } from "@holdpoint/core";
import { z } from "zod";
import type { Channel } from "../channel.ts";
import { type Environment, listOf, readEnvironment } from "../environment.ts";
import { webhookChannel } from "./webhook-channel.ts";

const settings = z.object({
  HOLDPOINT_WEBHOOK_URL: webAddress.optional(),
  HOLDPOINT_WEBHOOK_SECRET: z.string().optional(),
  HOLDPOINT_ALLOWED_HOSTS: listOf(z.string()),
});

/** This channel always exists, so that a task with a callback gets an error that names the missing setting. */
export function webhookFromEnvironment(env: Environment): Channel {
  const given = readEnvironment(settings, env);
  return webhookChannel({
    url: given.HOLDPOINT_WEBHOOK_URL,
    secret: given.HOLDPOINT_WEBHOOK_SECRET,
    allowedHosts: given.HOLDPOINT_ALLOWED_HOSTS,
  });
}
