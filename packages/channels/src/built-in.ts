import type { Channel } from "./channel.ts";
import { emailFromEnvironment } from "./email/settings.ts";
import type { Environment } from "./environment.ts";
import { outsideFromEnvironment } from "./outside/outside-channels.ts";
import { slackFromEnvironment } from "./slack/settings.ts";
import { twilioFromEnvironment } from "./twilio/settings.ts";
import { webhookFromEnvironment } from "./webhook/settings.ts";

/** The channels that environment variables set up. Servers and workers get the same list. */
export async function builtInChannels(env: Environment): Promise<Channel[]> {
  return [
    webhookFromEnvironment(env),
    ...emailFromEnvironment(env),
    ...outsideFromEnvironment(env),
    ...(await slackFromEnvironment(env)),
    ...twilioFromEnvironment(env),
  ];
}
