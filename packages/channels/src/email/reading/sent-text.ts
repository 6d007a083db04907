import { withoutLinks } from "./quoted-links.ts";

// Finds which lines of a quote are text that we sent. The quote may be wrapped differently and may leave parts out, but
// the text that remains must be unchanged, in whole words, and in the original order.

export interface QuotedLine {
  text: string;
  /**
   * A `marked` line begins with ">". An `unmarked` line is in a quote that has no such marks. A `loose` line has no
   * mark, although other lines of its quote do.
   */
  style: "marked" | "unmarked" | "loose";
}

interface SentLine {
  /** The line without its spaces. */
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

/** Returns, for each line, whether it comes from this mail of ours. A line with no words, or only our link, does. */
export function matchQuote(quote: QuotedLine[], mail: string): boolean[] {
  const sent = linesOf(mail);
  const texts = withoutLinks(quote.map(({ text }) => text)).map((text) => wordsIn(text).join(""));
  const isOurs = texts.map((text) => text === "");
  let position: Position = { line: 0, offset: 0 };
  let misses = 0;
  // These lines end in the middle of a word. They are ours only if the rest of the word follows, so that "50" does not
  // match "500".
  let unfinished: number[] = [];
  // Lines above the start of our mail are not from that mail, even if it has the same words further down.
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

/** Returns the position at which the text ends, if our mail has that text exactly at `from`. */
function follow(sent: SentLine[], from: Position, text: string): Position | undefined {
  let { line, offset } = from;
  let at = 0;
  while (at < text.length) {
    const expected = sent[line]?.text.slice(offset);
    if (expected === undefined) return undefined;
    const rest = text.slice(at);
    if (rest.startsWith(expected)) at += expected.length;
    else if (expected.startsWith(rest)) return { line, offset: offset + rest.length };
    // A quote may join several paragraphs in one line. Any that the quoted version of the mail lacked are skipped.
    else if (at === 0 || rest.length < limits.fragmentLength) return undefined;
    [line, offset] = [line + 1, 0];
  }
  return { line, offset };
}

/** Like `follow`, but also tries later positions, for a quote from which the writer has left something out. */
function search(sent: SentLine[], from: Position, text: string, isMarked: boolean): Position | undefined {
  // A quote of a single passage may end at any word. If it has ">" marks, it may also start at any word.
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
    // Stop after a partial match, which would otherwise be repeated from every later line.
    if (text.length > candidate.length + limits.fragmentLength && text.startsWith(candidate)) break;
  }
  return undefined;
}
