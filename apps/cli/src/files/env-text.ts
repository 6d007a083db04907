export interface EnvText {
  values: Map<string, string>;
  /** What is wrong with each line that was left out. It never quotes a value, which may be a secret. */
  problems: { line: number; why: string }[];
}

const assignment = /^\s*(?:export\s+)?([\w.-]+)\s*=\s*(.*)$/s;
const nothingMore = /^\s*(?:#.*)?$/s;

/** Reads the text of a `.env` file. Node's own parser is not used, since it lets one odd line swallow the next. */
export function parseEnvText(text: string): EnvText {
  const lines = text.replace(/(?<=^|\n)\ufeff+|\cZ\s*$/g, "").split(/\r\n?|\n/);
  const read: EnvText = { values: new Map(), problems: [] };
  for (let index = 0; index < lines.length; index++) {
    const row = lines[index] ?? "";
    if (nothingMore.test(row)) continue;
    const leaveOut = (why: string): number => read.problems.push({ line: index + 1, why });
    const [, name, rest = ""] = assignment.exec(row) ?? [];
    if (name === undefined) leaveOut("Write it as NAME=value, or begin it with # if it is a comment.");
    else if (/^[“”„‘’]/.test(rest))
      leaveOut(`The value of ${name} is in curly quotes. Use straight ones, or none.`);
    else if (!/^["'`]/.test(rest)) read.values.set(name, rest.replace(/#.*/s, "").trim());
    else {
      const quoted = quotedValue(rest.charAt(0), [rest.slice(1), ...lines.slice(index + 1)]);
      if (quoted) read.values.set(name, quoted.value);
      else leaveOut(`The value of ${name} does not end with the quote that opens it.`);
      index += quoted?.moreLines ?? 0;
    }
  }
  return read;
}

/** A quoted value may go on over several lines. It is not closed if the next quote opens another variable's value. */
function quotedValue(quote: string, rows: string[]): { value: string; moreLines: number } | undefined {
  const moreLines = rows.findIndex((row) => row.includes(quote));
  const last = rows[moreLines] ?? "";
  const quotes = [...last.matchAll(new RegExp(quote, "g"))].map(({ index }) => index);
  // On its first line, a value may have quotes within it, as JSON does.
  const candidates = quotes.slice(0, moreLines > 0 ? 1 : undefined);
  const followedBy = (rest: RegExp): number | undefined =>
    candidates.find((index) => rest.test(last.slice(index + 1)));
  const end = followedBy(/^(?:\s*|\s+#.*)$/s) ?? followedBy(nothingMore);
  const ending = last.slice(0, end);
  if (end === undefined || (moreLines > 0 && assignment.exec(ending)?.[2] === "" && !isBase64(ending)))
    return undefined;
  const value = [...rows.slice(0, moreLines), ending].join("\n");
  return { value: quote === '"' ? value.replaceAll("\\n", "\n") : value, moreLines };
}

/** The last line of a key may end in "=", and then looks like the start of an assignment. */
function isBase64(text: string): boolean {
  return text.length % 4 === 0 && /^[A-Za-z\d]+=$/.test(text) && /[a-z]/.test(text);
}
