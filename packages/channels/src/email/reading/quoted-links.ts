import { buttons } from "../compose.ts";

// Mail programs and gateways rewrite, repeat and wrap links, so a quote's links cannot be compared with ours.

/** When a link is wrapped, each line in the middle of it is at least this long. */
const wrappedLength = 30;
const labels = Object.values(buttons).map((label) => label.replaceAll(" ", "\\s"));
const button = new RegExp(`(${labels.join("|")}):?(\\s{0,4}[<[(]?https?://\\S+(?:\\n\\S+){0,40})?`, "g");
const linkEnd = /(?:[>\])]|\.[0-9a-f]{32}|\/req_\w{24})$/;
const afterOurLink = /^\S*?(?:\.[0-9a-f]{32}|\/req_\w{24})[>\])]?(.*)/;
const repeatedLink = /\s?<(mailto:|tel:|https?:\/\/)([^<>\s]{1,2000})>/g;

/** Removes the links of our buttons, and any link that only repeats the word before it. Line breaks are kept. */
export function withoutLinks(lines: string[]): string[] {
  const text = lines.join("\n").replace(repeatedLink, withoutRepeat).replace(button, withoutTarget);
  return text.split("\n");
}

function breaksIn(text: string): string {
  return text.replace(/[^\n]/g, "");
}

function withoutRepeat(link: string, scheme: string, target: string, at: number, whole: string): string {
  const before = whole.slice(Math.max(0, at - 500), at).split(/\s/);
  const word = (before.at(-1) ?? "").replace(/^["'(]+/, "").replace(/^https?:\/\//, "");
  const isAddress =
    /\w[.@]\w/.test(word) &&
    [word, encodeURIComponent(word.replace(/\p{Cs}/gu, ""))].some((one) => target.includes(one));
  return isAddress || (scheme === "tel:" && /\d$/.test(word)) ? breaksIn(link) : link;
}

function withoutTarget(_: string, label: string, following: string | undefined): string {
  if (following === undefined) return label;
  const pieces = following.trimStart().split("\n");
  const last = pieces.findIndex((_piece, index) => linkEnd.test(pieces.slice(0, index + 1).join("")));
  const isWrapped = last > 0 && pieces.slice(1, last).every((piece) => piece.length >= wrappedLength);
  const count = isWrapped ? last + 1 : 1;
  const link = pieces.slice(0, count).join("");
  // If our link is unchanged, we know where it ends, so any text that was typed right after it can be kept.
  const typed = link.split("http").length === 2 ? (afterOurLink.exec(link)?.[1] ?? "") : "";
  const rest = pieces.slice(count).map((piece) => `\n${piece}`);
  return label + breaksIn(following).slice(rest.length) + typed + rest.join("");
}
