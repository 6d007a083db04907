import { webAddress } from "@holdpoint/core";
import { z } from "zod";
import type { Channel } from "../channel.ts";
import { type Environment, readEnvironment, requireSettings } from "../environment.ts";
import { slackId, slackIdHint } from "./ids.ts";

const settings = z.object({
  SLACK_BOT_TOKEN: z
    .string()
    .trim()
    .regex(/^[!-~]+$/, "Copy the Bot User OAuth Token, which begins with xoxb-")
    .optional(),
  SLACK_SIGNING_SECRET: z.string().trim().optional(),
  SLACK_CHANNEL: z.string().trim().regex(slackId, slackIdHint).optional(),
  SLACK_API_URL: webAddress.optional(),
});

export async function slackFromEnvironment(env: Environment): Promise<Channel[]> {
  const given = readEnvironment(settings, env);
  if (Object.keys(given).length === 0) return [];
  const needed = requireSettings("Slack", given, ["SLACK_BOT_TOKEN", "SLACK_SIGNING_SECRET"]);
  // The module is loaded now, because its first use may be a click that must be answered within 3 seconds.
  const { slackChannel } = await import("./slack-channel.ts");
  return [
    slackChannel({
      token: needed.SLACK_BOT_TOKEN,
      signingSecret: needed.SLACK_SIGNING_SECRET,
      channel: given.SLACK_CHANNEL,
      apiUrl: given.SLACK_API_URL,
    }),
  ];
}
