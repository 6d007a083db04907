import type { Email } from "postal-mime";

const textLength = 1024 * 1024;
const htmlDepth = 500;
const blocks = /^(p|div|blockquote|li|tr|table|h[1-6]|hr|pre|ul|ol|section)$/;
const unseen = /^(style|script|title)$/;
const struck = /^(s|strike|del)$/;

// Node 20 decodes Windows-1252 as Latin-1, which leaves control characters in place of these characters.
const windows1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

export function fixWindows1252(text: string): string {
  return text.replace(/[\x80-\x9f]/g, (control) => windows1252.charAt(control.charCodeAt(0) - 0x80));
}

/**
 * Returns a mail's body as plain text, with `>` before the lines that its HTML marks as quoted. A body that is too long
 * or too deeply nested gives an empty text, never a truncated one.
 */
export async function textOfMail({ text = "", html = "" }: Email): Promise<string> {
  const body = text.trim() ? text : html.length > textLength ? "" : await textOfHtml(html);
  if (body.length > textLength) return "";
  return fixWindows1252(body)
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00a0\u202f]/g, " ")
    .replace(/[\ufeff\u200b\u200e\u200f\u202a-\u202e]/g, "");
}

/** Striking out changes what a reply says, and neither its plain text nor a comparison of words would show it. */
export function hasStruckText({ html = "" }: Email): boolean {
  return /<(?:s|strike|del)[\s>]|\sstyle=["'][^<>]{0,500}?line-through/i.test(html.slice(0, textLength));
}

async function textOfHtml(html: string): Promise<string> {
  const { Parser } = await import("htmlparser2");
  const lines: string[] = [];
  const open = { all: 0, quote: 0, unseen: 0, pre: 0 };
  let line = "";
  let isTooDeep = false;

  function endLine(evenIfEmpty: boolean): void {
    if (evenIfEmpty || /[^ ]/.test(line)) lines.push((open.quote > 0 ? "> " : "") + line.trim());
    line = "";
  }
  function onTag(name: string, step: 1 | -1): void {
    if (blocks.test(name)) endLine(false);
    // A "yes" that is struck out must not count, so struck text is marked with "~".
    if (struck.test(name)) line += "~";
    if (name === "td" || name === "th") line += " ";
    if (name === "blockquote") open.quote += step;
    if (name === "pre") open.pre += step;
    if (unseen.test(name)) open.unseen += step;
    open.all += step;
  }

  const parser = new Parser({
    onopentag(name, attributes): void {
      onTag(name, 1);
      if (name === "br") endLine(true);
      if (/\b(gmail_signature|moz-signature|signature)\b/i.test(`${attributes.class} ${attributes.id}`)) {
        endLine(false);
        if (open.quote === 0) lines.push("--");
      }
      isTooDeep ||= open.all > htmlDepth;
      if (isTooDeep) parser.pause();
    },
    onclosetag: (name) => onTag(name, -1),
    ontext(text): void {
      if (open.unseen > 0) return;
      for (const [index, part] of (open.pre > 0 ? text.split("\n") : [text]).entries()) {
        if (index > 0) endLine(true);
        line += part.replace(/[ \t\r\n]+/g, " ");
      }
    },
  });
  parser.end(html);
  endLine(false);
  return isTooDeep ? "" : lines.join("\n");
}
