import { messageOf } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound, Reaction } from "../channel.ts";
import type { SlackApi } from "./api.ts";
import { label } from "./blocks.ts";
import { field, modalFor, modalName, readModal } from "./modals.ts";
import { isEditable } from "./request-message.ts";
import { type Place, tellPrivately } from "./threads.ts";

const withId = z.object({ id: z.string() });
/** A button's value: the revision that was shown, and the request's id. */
const shown = z.string().regex(/^\d+ \S+$/);

const click = z.object({
  type: z.literal("block_actions"),
  user: withId,
  trigger_id: z.string(),
  channel: withId,
  message: z.object({ ts: z.string(), thread_ts: z.string().optional() }).optional(),
  actions: z.tuple([z.object({ action_id: z.string(), value: shown })]),
});

const submission = z.object({
  type: z.literal("view_submission"),
  user: withId,
  view: z.object({
    id: z.string(),
    callback_id: modalName,
    private_metadata: z.string().regex(/^\d+ \S+ \w+ [\d.]*$/),
    state: z.object({
      values: z.object({ [field]: z.object({ [field]: z.object({ value: z.string().nullish() }) }) }),
    }),
  }),
});

const interaction = z.discriminatedUnion("type", [click, submission]);
/** The time limit for opening a modal. Slack's `trigger_id` expires after 3 seconds. */
const openingMs = 2_000;

/** Handles button clicks and submitted modals. Any other interaction is acknowledged and ignored. */
export async function interact(payload: unknown, inbound: Inbound, api: SlackApi): Promise<Response> {
  const given = interaction.safeParse(payload).data;
  if (given?.type === "view_submission") return submit(given, inbound);
  if (given) {
    const { user, channel, message, trigger_id } = given;
    // A top-level message that has replies has its own `ts` as its `thread_ts`.
    const threadTs = message?.thread_ts === message?.ts ? undefined : message?.thread_ts;
    const place = { channel: channel.id, threadTs };
    await inbound.once(`click ${trigger_id}`, async () => {
      await tellPrivately(inbound, place, user.id, await press(given, place, inbound, api));
    });
  }
  return new Response();
}

async function press(
  { user, trigger_id, actions: [{ action_id: action, value }] }: z.infer<typeof click>,
  { channel, threadTs = "" }: Place,
  inbound: Inbound,
  api: SlackApi,
): Promise<Reaction | undefined> {
  const [seen, id = ""] = value.split(" ");
  const [sender, revision] = [{ address: user.id }, Number(seen)];
  if (action === "approve" || action === "retry")
    return inbound.answer(id, sender, { decision: action, revision });

  const opened = await inbound.open(id, sender);
  if ("refusal" in opened) return opened;
  const { request } = opened;
  const option = request.options?.find((_, index) => action === `option-${index}`)?.name;
  if (option !== undefined)
    return inbound.answer(
      id,
      sender,
      request.kind === "question" ? { option } : { decision: "reject", option },
    );

  const name = modalName.safeParse(action).data;
  if (!name) return undefined;
  if (name === "edit" && !isEditable(request))
    return { refusal: "too_large", text: "These arguments are too long to edit in Slack. Use the console." };
  // The modal shows the arguments as they are now, whichever revision the button had.
  const view = modalFor(name, request, `${request.revision} ${id} ${channel} ${threadTs}`);
  return api(AbortSignal.timeout(openingMs), (client) => client.views.open({ trigger_id, view })).then(
    () => undefined,
    (error: unknown) => ({
      refusal: "unavailable",
      text: `The form did not open. ${messageOf(error)} Try again.`,
    }),
  );
}

async function submit({ user, view }: z.infer<typeof submission>, inbound: Inbound): Promise<Response> {
  const [seen, id = "", channel = "", threadTs] = view.private_metadata.split(" ");
  const answer = readModal(view.callback_id, view.state.values[field][field].value ?? "");
  if ("problem" in answer) return keepOpen(answer.problem);
  const reaction = await inbound.answer(id, { address: user.id }, { ...answer, revision: Number(seen) });
  if (reaction.refusal) return keepOpen(reaction.text);
  await tellPrivately(inbound, { channel, threadTs: threadTs || undefined }, user.id, reaction);
  return new Response();
}

function keepOpen(problem: string): Response {
  return Response.json({ response_action: "errors", errors: { [field]: label(problem, 500).text } });
}
