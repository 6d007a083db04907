import type { ConversationMessage, Inbound, Reaction } from "@holdpoint/channels";
import { input, isRefusal, limits, parse, voterFor } from "@holdpoint/core";
import { threadIdFor } from "@holdpoint/store";
import type { Caller } from "../access/caller.ts";
import { uploadFile } from "../files.ts";
import { inTenant, type Services } from "../operation.ts";
import { forwarderOf } from "../outside/forwarding.ts";
import { humanAt } from "../requests/voters.ts";
import { sendMessage } from "../threads/control.ts";
import { startThread } from "../threads/start.ts";
import { tenantOfSender } from "./sender-tenant.ts";

/** Handles a person's message in a conversation. Each conversation has one thread, whose id is derived from it. */
export async function converse(
  fleet: Services,
  inbound: Inbound,
  channel: string,
  message: ConversationMessage,
): Promise<Reaction | undefined> {
  const { address, replyTo } = message;
  const id = threadIdFor(`conversation ${channel} ${message.conversation}`);
  const found = await tenantOfSender(fleet.store, channel, message, id);
  if ("choices" in found) {
    const ways = found.choices.map((tenant) => `"${tenant}: "`).join(" or ");
    const text = `It is not clear whom this is for, so nothing has been done. Send it again, and begin it with ${ways}.`;
    return replyTo && fleet.inboundAgent(channel) ? { refusal: "unclear", text } : undefined;
  }
  const services = inTenant(fleet, found.tenant);
  const { store, inboundAgent } = services;
  const idempotencyKey = `${channel} ${message.id}`;
  const thread = await store.threads.find(id);
  const agent = inboundAgent(channel);
  const forward = thread || agent ? undefined : await forwarderOf(services, inbound, channel, message);
  if (!thread && !forward && !(agent && replyTo)) return undefined;
  const human = await humanAt(store, channel, address);
  if (!human)
    return {
      refusal: "forbidden",
      text: "You are not in this service's directory. Ask its operator to add you.",
    };
  const text = parse(
    input.refine(() => message.text.length <= limits.bodyBytes, "Too long"),
    message.text,
    "The message",
  );

  if (forward) return forward(human.id);
  // A service delivers a message again if we failed before replying. It must not answer the question that it led to.
  if (thread && (await store.threads.hasTaken(id, idempotencyKey))) return { text: "Passed on." };
  // Whoever is in the directory may start and continue their own conversations, as a producer could.
  const caller: Caller = { keyId: channel, role: "producer", humanId: human.id, tenant: store.tenant };
  const files: string[] = [];
  for (const { data, ...about } of message.files?.slice(0, limits.filesAtOnce) ?? [])
    files.push((await uploadFile(services, caller, { ...about, bytes: [data] })).id);
  if (!thread && agent) {
    const task = {
      id,
      agent,
      input: text,
      files,
      metadata: { channel },
      idempotencyKey,
      replyTo: [{ ...replyTo, channel }],
    };
    const started = await startThread(services, caller, task).catch((error: unknown) => {
      // Another message of this conversation has already started the thread.
      if (!isRefusal(error, "conflict")) throw error;
    });
    if (started?.created) return { text: "Started." };
  }

  const { data } = await store.lists.requests({
    threadId: id,
    status: "pending",
    voter: voterFor(human),
    limit: 100,
    order: "oldest",
  });
  const question = data.find(({ kind, recipients }) => kind === "question" && recipients !== undefined);
  const given = { id, input: text, files };
  if (!question) {
    await sendMessage(services, caller, { ...given, idempotencyKey });
    return { text: "Passed on." };
  }
  // An answer cannot carry files, so they go ahead of it in a message.
  if (files.length > 0)
    await sendMessage(services, caller, { ...given, idempotencyKey: `${idempotencyKey} files` });
  return inbound.reply(question.id, { address }, message.text, 0);
}
