import { withoutLinks } from "./quoted-links.ts";

// Finds which lines of a quote are text that we sent. Wrapping does not matter and parts may be left out, but what
// is there has to be there unchanged, in whole words, and in our order.

export interface QuotedLine {
  text: string;
  /** `marked` has a ">" before it. `unmarked` is in a quote without marks. `loose` has none, among lines that do. */
  style: "marked" | "unmarked" | "loose";
}

interface SentLine {
  /** Without spaces. */
  text: string;
  /** Where in that text its words start. */
  wordStarts: Set<number>;
}

interface Position {
  line: number;
  offset: number;
}

const limits = {
  /** Each line that is not ours costs a search through our mail. After this many, the rest count as not ours. */
  misses: 200,
  /** A shorter piece of a line could be something that the writer typed. */
  fragmentLength: 16,
  titleLength: 400,
};

/** Mail programs add ">" for quoting and "*" for bold type. */
function wordsIn(text: string): string[] {
  return text.normalize("NFC").replace(/[>*]/g, "").split(/\s+/).filter(Boolean);
}

function linesOf(mail: string): SentLine[] {
  const lines = withoutLinks(mail.split("\n").map((line) => line.trim())).map(wordsIn);
  return lines
    .filter((words) => words.length > 0)
    .map((words) => {
      const wordStarts = new Set([0]);
      let length = 0;
      for (const word of words) {
        length += word.length;
        wordStarts.add(length);
      }
      return { text: words.join(""), wordStarts };
    });
}

/** Whether the line is the start of this mail of ours. */
export function isStartOf(mail: string, line: string): boolean {
  const first = wordsIn(mail.slice(0, limits.titleLength).split("\n", 1)[0] ?? "").join("");
  const text = wordsIn(line).join("");
  return text !== "" && (text === first || (text.length >= limits.fragmentLength && first.startsWith(text)));
}

/** For each line, whether it is from this mail of ours. A line that has no words, or only our link, is. */
export function matchQuote(quote: QuotedLine[], mail: string): boolean[] {
  const sent = linesOf(mail);
  const texts = withoutLinks(quote.map(({ text }) => text)).map((text) => wordsIn(text).join(""));
  const isOurs = texts.map((text) => text === "");
  let position: Position = { line: 0, offset: 0 };
  let misses = 0;
  // These lines end inside a word. They are ours only if the rest of it follows: "50" is no part of "500".
  let unfinished: number[] = [];
  // What stands above the start of our mail is not from it, even if the mail goes on to quote those very words.
  const start = quote.findIndex(({ text }) => isStartOf(mail, text));

  for (const [index, text] of texts.entries()) {
    if (text === "" || index < start || misses >= limits.misses) continue;
    const style = quote[index]?.style;
    const continued = style === "loose" && position.offset === 0 ? undefined : follow(sent, position, text);
    const end =
      continued ?? (style === "loose" ? undefined : search(sent, position, text, style === "marked"));
    if (!continued) unfinished = [];
    if (!end) {
      misses++;
      continue;
    }
    position = end;
    unfinished.push(index);
    if (end.offset > 0 && !sent[end.line]?.wordStarts.has(end.offset)) continue;
    for (const finished of unfinished.splice(0)) isOurs[finished] = true;
  }
  return isOurs;
}

/** Where the text ends, if our mail has it at exactly this position. */
function follow(sent: SentLine[], from: Position, text: string): Position | undefined {
  let { line, offset } = from;
  let at = 0;
  while (at < text.length) {
    const expected = sent[line]?.text.slice(offset);
    if (expected === undefined) return undefined;
    const rest = text.slice(at);
    if (rest.startsWith(expected)) at += expected.length;
    else if (expected.startsWith(rest)) return { line, offset: offset + rest.length };
    // Where paragraphs were run together, those that this copy of the mail did not have are passed over.
    else if (at === 0 || rest.length < limits.fragmentLength) return undefined;
    [line, offset] = [line + 1, 0];
  }
  return { line, offset };
}

/** The same for a later position, where the writer has left something out. */
function search(sent: SentLine[], from: Position, text: string, isMarked: boolean): Position | undefined {
  // Whoever quotes a single passage may end it at any word, and under marks may start it at any word too.
  const isPassage = from.line === 0 && from.offset === 0;
  const mayBePart = isPassage || text.length >= limits.fragmentLength;
  for (let line = from.line; line < sent.length; line++) {
    const { text: candidate = "", wordStarts } = sent[line] ?? {};
    const earliest = line === from.line ? from.offset : 0;
    const inside = isMarked && mayBePart ? candidate.indexOf(text, earliest) : -1;
    const offset = wordStarts?.has(inside) ? inside : 0;
    if (offset < earliest || (offset === 0 && !mayBePart && !text.startsWith(candidate))) continue;
    const end = follow(sent, { line, offset }, text);
    if (end) return end;
    // A search that gets part of the way would otherwise be repeated from every line.
    if (text.length > candidate.length + limits.fragmentLength && text.startsWith(candidate)) break;
  }
  return undefined;
}
