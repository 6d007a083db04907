import { type ContactChannel, channelFields, type NewConversation } from "@holdpoint/channels";
import { HoldpointError, type Human, human, parse, task } from "@holdpoint/core";
import { randomId } from "@holdpoint/store";
import { putHuman } from "../directory.ts";
import { defineOperation, type Services } from "../operation.ts";
import { type Started, startThread } from "../threads/start.ts";
import { routesOf } from "./addressing.ts";

// The parts of the A2H draft that are not requests.

/** Lists the contact fields of each channel that is set up. */
export const listA2hChannels = defineOperation({
  roles: ["producer"],
  run: async ({ channels }: Services, _caller, _input: undefined) =>
    Object.entries(channelFields).filter(([name]) => channels.find(name)),
});

export const enrolHuman = defineOperation({
  roles: [],
  run(
    services: Services,
    caller,
    {
      id = `hum_${randomId(12)}`,
      contacts,
      ...rest
    }: Omit<Human, "id" | "channels"> & { id?: string; contacts: ContactChannel[] },
  ): Promise<Human> {
    const routes = contacts.flatMap((contact) => routesOf(services.channels, contact));
    const channels = routes.map(({ channel, address }) => ({ channel, address }));
    return putHuman(services, caller, parse(human, { id, ...rest, channels }, "The human"));
  },
});

/** Starts a thread, whose result goes to the A2H webhook if there is one. */
export const startA2hConversation = defineOperation({
  roles: ["producer"],
  async run(services: Services, caller, { spec, metadata: { uid } }: NewConversation): Promise<Started> {
    const { message, user_message, channel_id: channelId, agent_name, raw } = spec;
    const agent = agent_name || services.inboundAgent("a2h");
    if (!agent) throw new HoldpointError("invalid", "Give `agent_name`, or set HOLDPOINT_INBOUND_AGENT.");
    const metadata = raw ? { channel: "a2h", channelId, raw } : { channel: "a2h", channelId };
    return startThread(services, caller, {
      ...parse(task, { agent, input: user_message ?? message, metadata }, "The conversation"),
      idempotencyKey: `a2h ${uid}`,
      replyTo: services.channels.find("a2h") && [{ channel: "a2h", context: { channelId } }],
    });
  },
});
