import { jsonObject, type RequestView, visible } from "@holdpoint/core";
import type { Button, KnownBlock } from "@slack/web-api";
import type { Notice } from "../channel.ts";
import { deadlineOf, filesNote, findings, outcomeOf, pretty, titleOf } from "../wording.ts";
import { type Content, code, content, fit, label, paragraph } from "./blocks.ts";

/** These limits keep a message under Slack's 13,000 characters, even with 20 options. */
const room = { title: 300, message: 2_500, args: 4_000, outcome: 1_000 };
/** The most characters that one input of a modal can hold. */
export const fieldLength = 3_000;

export function argumentsOf({ call }: RequestView): string {
  return call ? pretty(call.args) : "";
}

export function isEditable(request: RequestView): boolean {
  if (request.editable?.length === 0) return false;
  return jsonObject.safeParse(request.call?.args).success && argumentsOf(request).length <= fieldLength;
}

/** Renders the single Slack message of a request, in the request's current state. */
export function requestMessage(notice: Notice): Content {
  const { request, note } = notice;
  const title = titleOf(request);
  const words = visible([note, request.message, ...optionLines(request)].filter(Boolean).join("\n"));
  const args = argumentsOf(request);
  const shown = { words: fit(words, room.message), args: fit(args, room.args) };

  const blocks = [paragraph(fit(visible(title), room.title), { bold: true })];
  if (words) blocks.push(paragraph(shown.words));
  // A subject takes the place of the tool's name in the title.
  if (request.call) blocks.push(code(`${fit(visible(request.call.tool), room.title)} ${shown.args}`));
  if (shown.args !== args || shown.words !== words) {
    const what = shown.args !== args ? "The arguments are" : "The text is";
    blocks.push(paragraph(`${what} cut. See the whole request: `, { bold: true, url: linkOf(notice) }));
  }
  if (request.status !== "pending") {
    const outcome = fit(visible(outcomeOf(request)), room.outcome);
    return content(`${title} ${outcome}`, [...blocks, paragraph(outcome, { bold: true })]);
  }
  const files = filesNote(request);
  if (files) blocks.push(paragraph(`${files}: `, { bold: true, url: linkOf(notice) }));
  const terms = [request.quorum > 1 && `It takes ${request.quorum} approvals.`, deadlineOf(request)];
  if (terms.some(Boolean)) blocks.push(paragraph(terms.filter(Boolean).join(" ")));
  return content(title, [...blocks, buttonsOf(request)]);
}

/** The options that a button's title alone does not explain. */
function optionLines({ options = [] }: RequestView): string[] {
  return options.flatMap(({ name, title = name, description }) =>
    description ? `${title}: ${description}` : [],
  );
}

/**
 * A link that answers as a particular human is never posted in a Slack channel, even if that is the human's address.
 */
function linkOf({ link, page, humanId, address = "" }: Notice): string {
  return humanId !== undefined && /^[CG]/.test(address) ? page : (link ?? page);
}

function buttonsOf(request: RequestView): KnownBlock {
  const { id, revision, kind, options = [] } = request;
  const button = (action: string, text: string, style?: Button["style"]): Button => {
    return { type: "button", action_id: action, text: label(text), value: `${revision} ${id}`, style };
  };
  const choices = options.map(({ name, title = name }, index) =>
    button(`option-${index}`, kind === "approval" ? `Reject: ${title}` : title),
  );
  const edit = isEditable(request) ? [button("edit", "Edit")] : [];
  const elements = {
    approval: [
      button("approve", "Approve", "primary"),
      button("reject", "Reject", "danger"),
      ...edit,
      ...choices,
    ],
    question: [button("answer", "Answer", "primary"), ...choices],
    doubt: Object.entries(findings).map(([action, text]) => button(action, text)),
  }[kind];
  return { type: "actions", elements };
}
