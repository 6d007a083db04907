import { footer } from "../compose.ts";
import { type Envelope, introductionAt } from "./introduction.ts";
import { isStartOf, matchQuote, type QuotedLine } from "./sent-text.ts";

export interface Exchange extends Envelope {
  /** The mails that we sent and that the reply may quote. If absent, everything formatted as a quote counts as ours. */
  sent?: string[];
}

/** A reply without the text that we sent and the lines that introduce it. Nothing else is left out. */
export interface OwnWords {
  above: string[];
  /** The lines inside the quote but before our text, where a gateway puts its warning about outside senders. */
  banner: string[];
  /** The lines that were typed into the quote or changed in it. `after` is the line of our text just above. */
  within: { text: string; after?: string }[];
  below: string[];
  /** The quoted lines begin with ">", so the text after them cannot be part of the quote. */
  isMarked: boolean;
}

/** A quote is not looked for below this line, and its introduction has at most this many parts. */
const limits = { linesAbove: 2_000, introductions: 3 };

const hasMark = (line: string): boolean => line.trimStart().startsWith(">");

export function ownWords(text: string, exchange: Exchange): OwnWords {
  const lines = text.split("\n").map((line) => line.trimEnd());
  const texts = lines.map((line) => line.replace(/^[\s>]+/, ""));
  const { start, body } = findQuote(lines, texts, exchange);
  const quote = lines.slice(body);
  const isMarked = hasMark(quote.find(Boolean) ?? "");
  const isOurs = oursIn(
    quote.map((line, index) => ({
      text: texts[body + index] ?? "",
      style: hasMark(line) ? "marked" : isMarked ? "loose" : "unmarked",
    })),
    exchange.sent,
  );

  const isOurText = (index: number): boolean => isOurs[index] === true && texts[body + index] !== "";
  const first = quote.findIndex((_, index) => isOurText(index));
  const end = quote.findLastIndex((line, index) => isOurText(index) || (isMarked && hasMark(line))) + 1;
  const words: OwnWords = {
    above: lines.slice(0, start),
    banner: [],
    within: [],
    below: quote.slice(end),
    isMarked,
  };
  let after: string | undefined;
  for (const [index, line] of quote.slice(0, end).entries()) {
    const content = texts[body + index] ?? "";
    if (isOurText(index)) after = content;
    else if (isOurs[index]) continue;
    else if (index < first) words.banner.push(content);
    else {
      words.within.push({ text: line, after });
      after = undefined;
    }
  }
  return words;
}

/** Where the quote starts, and where its text starts after the introduction. */
function findQuote(lines: string[], texts: string[], exchange: Exchange): { start: number; body: number } {
  const top = lines.slice(0, limits.linesAbove);
  const introduced = top.findIndex((_, index) => introductionAt(texts, index, exchange) > 0);
  // Without ">" marks or an introduction, only a copy of our mail from its first line to its last counts as a quote.
  const copies = texts.some((line) => line.includes(footer)) ? (exchange.sent ?? []) : [];
  const found = top.findIndex((line) => hasMark(line) || copies.some((mail) => isStartOf(mail, line)));
  // An agent could put a fake introduction in a request, so that its own words above it are mistaken for the reply.
  const isPlanted =
    found >= 0 && found < introduced && copies.some((mail) => mail.includes(texts[introduced] ?? ""));
  if (introduced >= 0 && !isPlanted) {
    let body = introduced;
    for (let part = 0; part < limits.introductions; part++) {
      while (texts[body] === "") body++;
      body += introductionAt(texts, body, exchange);
    }
    return { start: introduced, body };
  }
  const start = found < 0 ? lines.length : found;
  return { start, body: start };
}

function oursIn(quote: QuotedLine[], sent: string[] | undefined): boolean[] {
  if (!sent) {
    const end = quote.findLastIndex(({ text }) => text.includes(footer));
    return quote.map(
      ({ text, style }, index) => text === "" || style === "marked" || (style === "unmarked" && index <= end),
    );
  }
  // A quote comes from a single mail, so only the best match is used. A line found only in another mail is not ours.
  const count = (isOurs: boolean[]): number => isOurs.filter(Boolean).length;
  return (
    sent.map((mail) => matchQuote(quote, mail)).toSorted((one, other) => count(other) - count(one))[0] ?? []
  );
}
