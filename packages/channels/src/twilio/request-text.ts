import { cut, type RequestView, visible } from "@holdpoint/core";
import type { Notice } from "../channel.ts";
import { deadlineOf, filesNote, titleOf } from "../wording.ts";

/** What one message can hold. */
export interface Format {
  length: number;
  /** Matches characters that the service would drop or refuse. In arguments, they are written as JSON escapes. */
  unsafe?: RegExp;
}

const openings = {
  opened: "",
  settled: "",
  escalated: "Escalated: ",
  reminder: "Reminder: ",
  edited: "Edited: ",
};
/** The length of the longest marker that `cut` adds. */
const marker = 40;

/** Options are chosen by number, because texting an option named "cancel" or "end" would unsubscribe the person. */
export function howToText({ kind, options = [] }: RequestView, code: string): string {
  if (kind === "doubt") return `Reply DONE ${code}, FAILED ${code} or RETRY ${code}.`;
  if (kind === "question")
    return `Reply ${code} and your answer${options.length > 0 ? `, or a number, as in ${code} #1` : ""}.`;
  const pick = options.length > 0 ? `, or a number, as in NO ${code} #1` : "";
  return `Reply YES ${code} to approve, or NO ${code} and your reason${pick}.`;
}

export function requestText(notice: Notice, code: string, { length, unsafe }: Format): string {
  const { request, reason, note, link, page } = notice;
  const { call, options = [] } = request;
  const json = call && visible(JSON.stringify(call.args));
  const args = unsafe ? json?.replace(unsafe, escapeOf) : json;
  const numbered = options.map(({ name, title = name, description }, index) => {
    return `#${index + 1} ${title}${description ? `: ${description}` : ""}`;
  });
  // Only the beginning of the message comes before the call, so that no long message can push the call out.
  const [lead = ""] = call ? (/^.{1,200}(?:\n+|$)/.exec(request.message) ?? []) : [];
  const lines = [
    lead.trim(),
    call && `${call.tool} ${args}`,
    note,
    request.message.slice(lead.length),
    ...numbered,
  ];
  const body = visible(lines.filter(Boolean).join("\n"));
  const title = openings[reason] + cut(visible(titleOf(request)), 200);
  const how = [deadlineOf(request), howToText(request, code)].filter(Boolean).join(" ");

  const files = filesNote(request);
  const whole = [title, body, ...(files ? [`${files}: ${link ?? page}`] : []), how].join("\n");
  if (whole.length <= length) return whole;
  const end = `This is cut. See the whole request first: ${link ?? page}\n${how}`;
  return `${cut(`${title}\n${body}`, Math.max(0, length - end.length - marker))}\n${end}`;
}

function escapeOf(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
