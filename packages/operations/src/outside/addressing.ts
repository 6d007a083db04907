import type { Channels, ContactChannel, Escalation } from "@holdpoint/channels";
import { HoldpointError, type JsonObject, type Recipient, type Route } from "@holdpoint/core";
import type { Services } from "../operation.ts";
import { findConversation } from "./forwarding.ts";

/** The people to whom an outside agent's `channel` field refers. */
export interface Addressing {
  /** If absent, recipients are found as for any request, from the directory and the default routes. */
  recipients?: Recipient[];
  /** If this is not empty, only these people and those in the rule's own `from` may answer. */
  from: string[];
  channelId?: string;
}

export async function addressingOf(
  services: Services,
  channel: ContactChannel | null | undefined,
): Promise<Addressing> {
  const { store, channels } = services;
  const named = await recipientsAt(services, routesOf(channels, channel ?? {}));
  const from = channel?.slack?.allowed_responder_ids?.map((id) => `slack:${id}`) ?? [];
  const id = channel?.channel_id?.toString();
  if (id === undefined) return { recipients: named.length > 0 ? named : undefined, from };
  if (named.length > 0) throw new HoldpointError("invalid", "Give a `channel_id` or an address, not both.");

  const conversation = await findConversation(store, id);
  if (conversation) return { recipients: [conversation], from, channelId: id };
  if (await store.humans.find(id)) return { from: [id] };
  throw new HoldpointError(
    "not_found",
    `The channel_id "${id}" is no human's id, and no conversation's of the last 60 days. /a2h/humans lists the humans.`,
  );
}

/**
 * Accepts only addresses that are allowed or in the directory. Whoever gets a notice can answer it, so an agent that
 * could name any address could answer its own request.
 */
async function recipientsAt({ store, channels }: Services, routes: Route[]): Promise<Recipient[]> {
  const mayBeAsked = await Promise.all(
    routes.map(async (route) => channels.isAllowed(route) || (await store.humans.at(route)).length > 0),
  );
  return routes.map((route, index) => {
    if (mayBeAsked[index]) return { routes: [route] };
    // A channel that is not set up is no reason to refuse: the request can be answered in the console.
    if (!channels.find(route.channel)) return { routes: [] };
    throw new HoldpointError(
      "forbidden",
      `${route.channel}:${route.address} may not be asked. Add a human with that address, or add it to HOLDPOINT_ALLOWED_ADDRESSES.`,
    );
  });
}

export function routesOf(channels: Channels, { slack, email, sms, whatsapp }: ContactChannel): Route[] {
  const routes: Route[] = [];
  if (slack) {
    const isPerson = /^[UW]/.test(slack.channel_or_user_id);
    routes.push({
      channel: "slack",
      address: slack.channel_or_user_id,
      context: withoutEmpty({ threadTs: slack.thread_ts }),
      place: isPerson ? undefined : "open",
    });
  }
  if (email) {
    const context = withoutEmpty({
      subject: email.subject ?? email.experimental_subject_line,
      inReplyTo: email.in_reply_to_message_id ?? email.experimental_in_reply_to_message_id,
      references: email.references_message_id ?? email.experimental_references_message_id,
    });
    for (const { address } of [email, ...(email.additional_recipients ?? [])])
      routes.push({ channel: "email", address, context });
  }
  if (sms) routes.push({ channel: "sms", address: sms.phone_number });
  if (whatsapp) routes.push({ channel: "whatsapp", address: whatsapp.phone_number });
  return distinct(
    routes.map((route) => ({ ...route, address: channels.readAddress(route.channel, route.address ?? "") })),
  );
}

/**
 * Returns the recipients that an escalation names. If it names nobody, those who were already mailed are mailed again.
 */
export async function escalatedTo(
  services: Services,
  escalation: Escalation,
  notified: Recipient[],
): Promise<Recipient[]> {
  const others = (escalation.additional_recipients ?? []).map((email) => ({ email }));
  const named = distinct(
    [escalation.channel ?? {}, ...others].flatMap((channel) => routesOf(services.channels, channel)),
  );
  if (named.length > 0) return recipientsAt(services, named);
  const mailed = notified.filter(({ routes }) => routes[0]?.channel === "email");
  const byAddress = new Map(mailed.map(({ humanId, routes }) => [routes[0]?.address, { humanId, routes }]));
  return [...byAddress.values()];
}

function isSame(one: Route, other: Route): boolean {
  return one.channel === other.channel && one.address === other.address;
}

function distinct(routes: Route[]): Route[] {
  return routes.filter((route, index) => routes.findIndex((one) => isSame(one, route)) === index);
}

function withoutEmpty(fields: Record<string, string | null | undefined>): JsonObject | undefined {
  const entries = Object.entries(fields).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
