import { contactChannel, newConversation } from "@holdpoint/channels";
import { type Human, human, type Profile, profile } from "@holdpoint/core";
import {
  enrolHuman,
  findHumans,
  getHuman,
  listA2hChannels,
  startA2hConversation,
} from "@holdpoint/operations";
import { z } from "zod";
import type { Api } from "../api.ts";

const humans = z.object({ humans: z.array(profile.omit({ groups: true })) });
const fields = z.record(z.string(), z.object({ type: z.string(), description: z.string().optional() }));

const newHuman = human.omit({ channels: true }).extend({
  id: human.shape.id.optional(),
  prioritizedContactChannels: z
    .array(contactChannel.omit({ channel_id: true }))
    .max(10)
    .default([]),
});
const enrolled = profile.extend({
  prioritizedContactChannels: z.array(z.record(z.string(), z.record(z.string(), z.string()))),
});

const addressFields = new Map([
  ["slack", "channelOrUserId"],
  ["sms", "phoneNumber"],
  ["whatsapp", "phoneNumber"],
]);

function enrolmentOf({ channels = [], ...rest }: Human): z.infer<typeof enrolled> {
  const prioritizedContactChannels = channels.map(({ channel, address }) => ({
    [channel]: { [addressFields.get(channel) ?? "address"]: address },
  }));
  return { ...rest, prioritizedContactChannels };
}

/** Describes a channel's fields, with their names in camel case as the A2H draft lists them. */
function fieldsOf({ shape }: z.ZodObject<Record<string, z.ZodType>>): z.infer<typeof fields> {
  const entries = Object.entries(shape).map(([name, field]) => {
    const { type, anyOf } = z.toJSONSchema(field);
    return [
      name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
      { type: [type ?? anyOf?.[0]?.type].flat()[0], description: field.description },
    ];
  });
  return Object.fromEntries(entries);
}

function listed(found: Profile[]): z.infer<typeof humans> {
  return { humans: found.map(({ id, name, description = "" }) => ({ id, name, description })) };
}

/** The A2H draft's routes that are not about requests: channels, the directory, and starting a conversation. */
export function a2hRoutes(api: Api): void {
  api.route(
    {
      method: "get",
      path: "/a2h/channels",
      summary: "List the channels that are set up, with their fields",
      operation: listA2hChannels,
      reply: z.object({ channels: z.record(z.string(), fields) }),
    },
    async ({ run }) => ({
      channels: Object.fromEntries((await run(undefined)).map(([name, shape]) => [name, fieldsOf(shape)])),
    }),
  );

  api.route(
    { method: "get", path: "/a2h/humans", summary: "List humans", operation: findHumans, reply: humans },
    async ({ run }) => listed(await run({})),
  );

  // This comes before the route with an id, which would match it too.
  api.route(
    {
      method: "get",
      path: "/a2h/humans/search",
      summary: "Search humans by name and description",
      operation: findHumans,
      query: z.object({ q: z.string().max(1_000).optional() }),
      reply: humans,
    },
    async ({ run, query }) => listed(await run({ words: query.q })),
  );

  api.route(
    {
      method: "get",
      path: "/a2h/humans/{id}",
      summary: "Read a human",
      operation: getHuman,
      reply: enrolled,
    },
    async ({ run, id }) => enrolmentOf(await run({ id })),
  );

  api.route(
    {
      method: "post",
      path: "/a2h/humans",
      summary: "Enrol a human",
      operation: enrolHuman,
      body: newHuman,
      reply: enrolled,
      status: 201,
    },
    async ({ run, body: { prioritizedContactChannels: contacts, ...rest } }) =>
      enrolmentOf(await run({ ...rest, contacts })),
  );

  api.route(
    {
      method: "post",
      path: "/a2h/conversations",
      summary: "Start a thread with a NewConversation",
      operation: startA2hConversation,
      body: newConversation,
      reply: newConversation.extend({ status: z.object({ thread_id: z.string() }) }),
    },
    async ({ run, body }) => ({ ...body, status: { thread_id: (await run(body)).thread.id } }),
  );
}
