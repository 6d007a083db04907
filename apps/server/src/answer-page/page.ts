import { deadlineOf, findings, outcomeOf, pretty, timeOf, titleOf } from "@holdpoint/channels";
import {
  type FileRef,
  isJsonObject,
  type Json,
  type RequestView,
  viewableTypes,
  visible,
} from "@holdpoint/core";
import { html, raw } from "hono/html";
import { style } from "./style.ts";

// The `html` tag escapes everything that is put into it.
type Markup = ReturnType<typeof html>;

export interface PageOptions {
  /** The link's token, below which its files are served. */
  token: string;
  voterId: string;
  problem?: string;
  /** What was typed, so that a refused answer is not lost. */
  typed?: Record<string, string | undefined>;
}

export function layout(title: string, content: Markup): Markup {
  return html`<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1"><meta name="robots" content="noindex">
<title>${title} · Holdpoint</title><style>${raw(style)}</style></head>
<body><main><p class="soft">Holdpoint</p><h1>${title}</h1>${content}</main></body></html>`;
}

export function problemPage(message: string): Markup {
  return layout("This cannot be opened", html`<p class="note bad" role="alert">${message}</p>`);
}

export function requestPage(
  request: RequestView,
  { token, voterId, problem, typed = {} }: PageOptions,
): Markup {
  const { kind, status, call, votes, quorum } = request;
  const voted = votes.some(({ by }) => by === voterId);
  return layout(
    visible(titleOf(request)),
    html`${problem && html`<p class="note bad" role="alert">${problem}</p>`}
${status !== "pending" && html`<p class="note text" role="status">${visible(outcomeOf(request))}</p>`}
${status === "pending" && voted && html`<p class="note" role="status">Your approval is counted.</p>`}
<p class="text">${visible(request.message)}</p>
${call && argumentTable(call.args, kind === "doubt" || status !== "pending" ? "Arguments" : "It will run with exactly these arguments")}
${request.files?.map((file, index, all) => fileFigure(file, token, index >= all.length - filesPreviewed))}
${request.revision > 0 && html`<p class="soft">A person has edited these arguments.</p>`}
${quorum > 1 && html`<p class="soft">${votes.length} of ${quorum} approvals${votes.length > 0 && `: ${votes.map(({ by }) => by).join(", ")}`}</p>`}
${status === "pending" && form(request, typed)}
<p class="soft">Asked ${timeOf(request.createdAt)}. ${deadlineOf(request)}${request.threadId && html`<br>Thread ${request.threadId}`}</p>`,
  );
}

/** Older files are only linked, so that the page stays quick to load. */
const filesPreviewed = 3;

function fileFigure({ id, name, mediaType }: FileRef, token: string, isPreviewed: boolean): Markup {
  const [url, label] = [`${token}/files/${id}`, visible(name)];
  const preview =
    mediaType === "application/pdf"
      ? html`<iframe src="${url}#navpanes=0" title="${label}"></iframe>`
      : html`<img src="${url}" alt="${label}">`;
  return html`<figure><figcaption><a href="${url}" target="_blank" rel="noreferrer">${label}</a></figcaption>${isPreviewed && viewableTypes.includes(mediaType) && preview}</figure>`;
}

function argumentTable(args: Json, caption: string): Markup {
  const rows = Object.entries(isJsonObject(args) ? args : { value: args }).map(([name, value]) => {
    const shown = typeof value === "string" && value.trim() !== "" ? visible(value) : pretty(value);
    return html`<tr><th scope="row">${visible(name)}</th><td>${shown}</td></tr>`;
  });
  return rows.length === 0
    ? html`<p class="soft">No arguments.</p>`
    : html`<table><caption>${caption}</caption>${rows}</table>`;
}

function form(
  { kind, call, editable, revision, options = [], schema }: RequestView,
  typed: NonNullable<PageOptions["typed"]>,
): Markup {
  const field = (name: string, label: string, rows: number): Markup =>
    html`<label for="${name}">${label}</label><textarea id="${name}" name="${name}" rows="${rows}">${typed[name]}</textarea>`;
  const button = (decision: string, label: string): Markup =>
    html`<button name="decision" value="${decision}">${label}</button>`;
  const editor =
    call &&
    editable?.length !== 0 &&
    html`<details ${typed.args && "open"}><summary>Edit ${editable ? visible(editable.join(", ")) : "the arguments"}</summary>
<textarea class="code" name="args" rows="8" aria-label="Arguments, as JSON" spellcheck="false">${typed.args ?? pretty(call.args)}</textarea></details>`;

  const choices = (legend: string): Markup | false =>
    options.length > 0 &&
    html`<fieldset><legend>${legend}</legend>${options.map(
      ({ name, title = name, description }) =>
        html`<label><input type="radio" name="option" value="${name}" ${typed.option === name && "checked"}> ${visible(title)}${description && `: ${visible(description)}`}</label>`,
    )}</fieldset>`;
  const shape =
    schema &&
    html`<details><summary>The answer must fit this JSON Schema</summary><code>${pretty(schema)}</code></details>`;

  const controls = {
    question: html`${choices("Pick an answer, or write your own")}${field("text", "Your answer", 4)}${shape}<div class="buttons"><button>Send</button></div>`,
    approval: html`${editor}${choices("If you reject, why?")}${field("comment", "Comment for the agent (optional)", 2)}
<div class="buttons">${button("approve", "Approve")}${button("reject", "Reject")}</div>`,
    doubt: html`${field("result", "If it was done, what was the result? (optional)", 2)}
<div class="buttons">${Object.entries(findings).map(([decision, label]) => button(decision, label))}</div>`,
  };
  return html`<form method="post"><input type="hidden" name="revision" value="${revision}">${controls[kind]}</form>`;
}
