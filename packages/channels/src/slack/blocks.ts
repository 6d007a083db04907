import { cut, visible } from "@holdpoint/core";
import type { KnownBlock, PlainTextElement } from "@slack/web-api";

// Text from agents and people goes into rich text blocks, where Slack never parses mentions, links or emphasis.

export interface Content {
  /** The text that Slack shows in notifications. */
  text: string;
  blocks: KnownBlock[];
}

export function paragraph(text: string, { bold = false, url = "" } = {}): KnownBlock {
  const words = { type: "text", text: visible(text), style: { bold } } as const;
  const elements = url ? [words, { type: "link", url } as const] : [words];
  return { type: "rich_text", elements: [{ type: "rich_text_section", elements }] };
}

export function code(text: string): KnownBlock {
  const elements = [{ type: "text", text: visible(text) } as const];
  return { type: "rich_text", elements: [{ type: "rich_text_preformatted", elements }] };
}

export function label(text: string, length = 75): PlainTextElement {
  const shown = visible(text).replace(/\s+/g, " ").trim() || "…";
  const kept = shown.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "");
  return { type: "plain_text", text: shown.length > length ? `${kept}…` : shown, emoji: false };
}

/** Truncates a text by its length as JSON, because Slack does not say how it measures a message against its limit. */
export function fit(text: string, room: number): string {
  let length = room;
  while (JSON.stringify(text.slice(0, length)).length > room) length = Math.floor(length * 0.9);
  return cut(text, length);
}

export function content(summary: string, blocks: KnownBlock[] = [paragraph(summary)]): Content {
  const text = label(summary, 300).text;
  return { text: text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"), blocks };
}
