import { webAddress } from "@holdpoint/core";
import { z } from "zod";
import { type Channel, DeliveryError, type Letter } from "../channel.ts";
import { type Environment, readEnvironment } from "../environment.ts";
import { webhookChannel } from "../webhook/webhook-channel.ts";
import { textOfLetter } from "../wording.ts";
import { outsideObject } from "./render.ts";
import { apiVersion, kept, type Protocol } from "./shapes.ts";

const settings = z.object({
  HOLDPOINT_HUMANLAYER_WEBHOOK_URL: webAddress.optional(),
  HOLDPOINT_A2H_WEBHOOK_URL: webAddress.optional(),
  HOLDPOINT_WEBHOOK_SECRET: z.string().optional(),
});

/**
 * Returns a channel for each protocol whose webhook is set. These channels reach agents and not people, so they never
 * send a notice or an answer link.
 */
export function outsideFromEnvironment(env: Environment): Channel[] {
  const given = readEnvironment(settings, env);
  const urls: [Protocol, string | undefined][] = [
    ["humanlayer", given.HOLDPOINT_HUMANLAYER_WEBHOOK_URL],
    ["a2h", given.HOLDPOINT_A2H_WEBHOOK_URL],
  ];
  return urls.flatMap(([name, url]): Channel[] => {
    if (!url) return [];
    const webhook = webhookChannel({ url, secret: given.HOLDPOINT_WEBHOOK_SECRET, svixHeaders: true });
    return [
      {
        name,
        send: () => Promise.reject(new DeliveryError(`"${name}" reaches no person.`, { permanent: true })),
        post: (letter, { signal }) => webhook.deliver({ id: letter.id }, payloadOf(letter), signal),
      },
    ];
  });
}

function payloadOf({ id, content, context }: Letter): object {
  if (content.type === "json") return content.body;
  if (content.type === "request_settled") {
    const outside = kept.parse(content.outside);
    const event = outsideObject(outside, content.request);
    return outside.kind === "message" ? event : { type: `${outside.kind}.completed`, event };
  }
  // Any other letter is the result of a thread that a NewConversation started.
  const message = textOfLetter(content);
  const spec = { message, agentMessage: message, channel_id: context?.channelId };
  return { apiVersion, kind: "Message", metadata: { uid: id }, spec };
}
