import {
  apiVersion,
  type ConversationMessage,
  type Inbound,
  linkLifeMs,
  type Protocol,
  protocols,
  type Reaction,
} from "@holdpoint/channels";
import { type JsonObject, type Recipient, recipient } from "@holdpoint/core";
import { postLetter, type Store, sha256 } from "@holdpoint/store";
import type { Services } from "../operation.ts";

// Forwards a conversation that a person starts on a channel to an outside agent's webhook, if no Holdpoint agent takes
// it.

/** The id consists of digits, because HumanLayer's receivers expect a number. */
function channelIdOf(channel: string, { conversation }: ConversationMessage): string {
  return String(Number.parseInt(sha256(`${channel} ${conversation}`).slice(0, 13), 16));
}

export async function findConversation({ notes }: Store, channelId: string): Promise<Recipient | undefined> {
  return recipient.safeParse(JSON.parse((await notes.get(`conversation ${channelId}`)) ?? "null")).data;
}

/**
 * Returns a function that forwards the message once its sender is known, or undefined if no outside agent can take it.
 */
export async function forwarderOf(
  { store, channels }: Services,
  inbound: Inbound,
  channel: string,
  message: ConversationMessage,
): Promise<((humanId: string) => Promise<Reaction>) | undefined> {
  const listening = protocols.filter((name) => channels.find(name));
  if (listening.length === 0) return undefined;
  const channelId = channelIdOf(channel, message);
  const route = message.replyTo
    ? { ...message.replyTo, channel }
    : (await findConversation(store, channelId))?.routes[0];
  if (!route) return undefined;

  return async (humanId) => {
    await store.notes.set(
      `conversation ${channelId}`,
      JSON.stringify({ humanId, routes: [route] }),
      linkLifeMs,
    );
    const { data } = await store.lists.requests({
      place: `${channel}:${route.address}`,
      limit: 100,
      order: "newest",
    });
    const question = data.findLast(
      ({ kind, outside }) => kind === "question" && outside?.channelId === channelId,
    );
    if (question) return inbound.reply(question.id, { address: message.address }, message.text, 0);

    const uid = sha256(`${channel} ${message.id}`).slice(0, 32);
    const user_message = message.text;
    const bodies: Record<Protocol, JsonObject> = {
      a2h: {
        apiVersion,
        kind: "NewConversation",
        metadata: { uid },
        spec: {
          message: user_message,
          user_message,
          channel_id: channelId,
          raw: { channel, human_id: humanId },
        },
      },
      humanlayer: {
        type: "conversation.created",
        event: { user_message, contact_channel_id: Number(channelId), agent_name: "" },
      },
    };
    for (const name of listening)
      await postLetter(store.records, { channel: name }, { type: "json", body: bodies[name] });
    return { text: "Passed on." };
  };
}
