import type { Email } from "postal-mime";
import { domainOf, mailboxOf } from "./address.ts";

// What a mail's headers say about where it came from.

export function headersOf({ headers }: Email, name: string): string[] {
  return headers.filter(({ key }) => key === name).map(({ value }) => value.trim());
}

/** Returns the From address, if there is exactly one. With two, the receiver may have verified the other address. */
export async function authorOf(mail: Email): Promise<string | undefined> {
  const { addressParser } = await import("postal-mime");
  const [author, ...others] = headersOf(mail, "from").flatMap((header) => addressParser(header));
  return others.length === 0 ? mailboxOf(author?.address ?? "") : undefined;
}

const automaticHeaders: Record<string, RegExp> = {
  "auto-submitted": /^(?!no\b)/i,
  "return-path": /^(<\s*>)?$/,
  precedence: /^(bulk|junk|list|auto[_-]?reply)/i,
  "content-type": /^multipart\/report/i,
  "x-autoreply": /^/,
  "x-autorespond": /^/,
  "x-failed-recipients": /^/,
  from: /(^|[<\s])(mailer-daemon|postmaster)@/i,
  subject: /^(automatic reply|auto-?reply|out of office|automatische antwort|undeliverable) ?:/i,
};

/**
 * Whether this is an auto-reply, a bounce, a read receipt or mail from a list. Our own mail counts as automatic too.
 */
export function isAutomatic(mail: Email): boolean {
  return Object.entries(automaticHeaders).some(([name, mark]) =>
    headersOf(mail, name).some((value) => mark.test(value)),
  );
}

/**
 * Only the topmost Authentication-Results header counts. The receiver adds that one, and a sender can forge the rest.
 */
export function passesDmarc(mail: Email, author: string, authservId: string | undefined): boolean {
  const [topmost = ""] = headersOf(mail, "authentication-results");
  const [receiver, ...results] = withoutSenderText(topmost.toLowerCase())
    .split(";")
    .map((part) => part.trim().split(/\s+/));
  const [dmarc, ...more] = results.filter(([result]) => result?.startsWith("dmarc="));
  if (!authservId || receiver?.[0] !== authservId || more.length > 0) return false;
  return dmarc?.[0] === "dmarc=pass" && dmarc.includes(`header.from=${domainOf(author)}`);
}

/**
 * Removes a header's comments and neutralises its quoted strings. Both can repeat what the sender wrote, which must not
 * be mistaken for a result.
 */
function withoutSenderText(header: string): string {
  let kept = "";
  let depth = 0;
  let quoted = false;
  for (const character of header.replace(/\\./g, "_")) {
    if (character === '"' && depth === 0) quoted = !quoted;
    else if (quoted) kept += character.replace(/[;\s=]/, "_");
    else if (character === "(") depth++;
    else if (character === ")") depth = Math.max(0, depth - 1);
    else if (depth === 0) kept += character;
  }
  return kept;
}
