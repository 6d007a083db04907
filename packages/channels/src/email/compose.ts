import { cut, type RequestView, visible } from "@holdpoint/core";
import type { Notice } from "../channel.ts";
import { deadlineOf, filesNote, followUps, howToReply, outcomeOf, pretty, titleOf } from "../wording.ts";

/** The last line of every mail. In a reply, it shows where the quote of our mail ends. */
export const footer = "Sent by Holdpoint.";

const doNotForward = "Whoever has this mail can answer in your place, so do not forward it.";

/** The most characters of one section that a mail shows. Gmail hides everything after about 100 kB. */
const shownLength = 30_000;

type Block =
  | { type: "title" | "text" | "note" | "code" | "soft"; text: string }
  | { type: "button"; text: string; url: string };

export interface Body {
  text: string;
  html: string;
}

export const buttons = { link: "Review and answer", page: "Sign in to answer" };

/** The parts in which the mails of one request differ. */
interface VariableParts {
  /** Why this mail is sent. */
  reasons: string[];
  tallies: string[];
  buttons: Block[];
  takesReplies: boolean;
  hasLink: boolean;
}

function escalated(note: string | undefined): string {
  return `This was escalated to you.${note ? `\n${note}` : ""}`;
}

export function noticeBody({ request, reason, note, link, page }: Notice, takesReplies: boolean): Body {
  if (reason === "settled")
    return bodyOf([
      { type: "title", text: titleOf(request) },
      { type: "note", text: outcomeOf(request) },
    ]);
  return requestBody(request, {
    reasons: reason === "opened" ? [] : [{ ...followUps, escalated: escalated(note) }[reason]],
    tallies: [outcomeOf(request)],
    buttons: [{ type: "button", text: link ? buttons.link : buttons.page, url: link ?? page }],
    takesReplies,
    hasLink: link !== undefined,
  });
}

/**
 * Returns a text that includes everything that any mail about this revision of a pending request can say, so that
 * quotes can be compared with it. Its links are placeholders.
 */
export function quotableNotice(request: RequestView, note: string | undefined): string {
  const { votes } = request;
  return requestBody(request, {
    reasons: [...Object.values(followUps), escalated(note)],
    tallies: [...votes.keys(), votes.length].map((count) =>
      outcomeOf({ ...request, votes: votes.slice(0, count) }),
    ),
    buttons: Object.values(buttons).map((text) => ({ type: "button", text, url: "https://link" })),
    takesReplies: true,
    hasLink: true,
  }).text;
}

function requestBody(request: RequestView, variable: VariableParts): Body {
  const { call, options = [], schema, quorum } = request;
  const args = call && pretty(call.args);
  const files = filesNote(request);
  const choices = options.map(({ name, title, description }) => {
    return `- ${[name, title !== name && title, description].filter(Boolean).join(": ")}`;
  });
  const block = (type: "text" | "note" | "code" | "soft", text: string | false | undefined): Block[] =>
    text ? [{ type, text }] : [];

  return bodyOf([
    { type: "title", text: titleOf(request) },
    ...variable.reasons.flatMap((reason) => block("note", reason)),
    ...block("text", cut(request.message, shownLength)),
    ...block("soft", call && `The arguments of ${call.tool}:`),
    ...block("code", args && cut(args, shownLength)),
    ...block(
      "note",
      Math.max(args?.length ?? 0, request.message.length) > shownLength &&
        "This is too long to show in full. Read all of it on the page before you answer.",
    ),
    ...block("note", files && `${files}.`),
    ...block("text", choices.join("\n")),
    ...block("soft", schema && "The answer must fit this JSON Schema:"),
    ...block("code", schema && cut(pretty(schema), shownLength)),
    ...variable.tallies.flatMap((tally) => block("soft", quorum > 1 && tally)),
    ...variable.buttons,
    ...block("text", variable.takesReplies && howToReply(request)),
    ...block("soft", variable.hasLink && doNotForward),
    ...block("soft", deadlineOf(request)),
  ]);
}

export function letterBody(text: string, link?: string): Body {
  const answering: Block[] = link
    ? [
        { type: "button", text: buttons.link, url: link },
        { type: "soft", text: doNotForward },
      ]
    : [];
  return bodyOf([{ type: "text", text }, ...answering]);
}

// These styles match the answer page. They are inline, because mail programs drop style sheets and CSS variables.
const well = "padding:10px 14px;background:#f1f1ee;border-radius:4px";
const styles = {
  page: "margin:0;padding:24px 16px;background:#f6f6f4;color:#1c1d1f;font:16px/1.5 system-ui,Arial,sans-serif",
  card: "max-width:592px;margin:0 auto;padding:12px 24px;background:#fff;border:1px solid #dcdcd8;border-radius:10px;overflow-wrap:anywhere",
  title: "font-size:22px;line-height:1.25;font-weight:700",
  text: "",
  note: `${well};border-left:3px solid #1f5fbf`,
  code: `${well};font:14px/1.6 ui-monospace,Consolas,monospace`,
  soft: "color:#5d6168;font-size:14px",
  button:
    "display:inline-block;padding:10px 20px;border-radius:6px;background:#1f5fbf;color:#fff;font-weight:600;text-decoration:none",
};

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function markupOf(block: Block): string {
  // Outlook ignores the CSS white-space property, so each line break needs a <br>.
  const text = escaped(block.text).replaceAll("\n", "<br>");
  if (block.type !== "button")
    return `<p style="margin:12px 0;white-space:pre-wrap;${styles[block.type]}">${text}</p>`;
  return `<p style="margin:18px 0"><a href="${escaped(block.url)}" style="${styles.button}">${text}</a></p>`;
}

function bodyOf(content: Block[]): Body {
  const blocks = [...content, { type: "soft", text: footer } as const].map((block) => ({
    ...block,
    text: visible(block.text),
  }));
  const paragraphs = blocks.map((block) =>
    block.type === "button" ? `${block.text}:\n${block.url}` : block.text,
  );
  return {
    text: `${paragraphs.join("\n\n")}\n`,
    html: `<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"></head>
<body style="${styles.page}"><div style="${styles.card}">
${blocks.map(markupOf).join("\n")}
</div></body></html>`,
  };
}
