import { z } from "zod";

/** The context of an email route. It places a mail in a mail thread. */
export const threading = z.object({
  subject: z.string().optional(),
  inReplyTo: z.string().optional(),
  references: z.string().optional(),
  /** The token for Reply-To, on a mail that is not a request. */
  token: z.string().optional(),
  /** The answer link, on a mail that asks for a confirmation. */
  link: z.string().optional(),
});
export type Threading = z.infer<typeof threading>;

const referencesKept = 20;

/** Returns only values that have the form of a Message-ID, because they come from outside and go into our headers. */
export function messageIdsIn(...headers: (string | undefined)[]): string[] {
  const words = headers.flatMap((header) => header?.split(/[\s<>,]+/) ?? []);
  const ids = [...new Set(words.filter((word) => /^[!-~]{1,250}$/.test(word)).map((word) => `<${word}>`))];
  // Mail programs group mails by the first id and the latest ones, so the ids in between can be dropped.
  return ids.filter((_, index) => index === 0 || index > ids.length - referencesKept);
}

export function subjectLine(text: string): string {
  return [...text.slice(0, 1_000).replace(/\s+/g, " ").trim()].slice(0, 200).join("");
}

export function replySubject(subject: string): string {
  return subjectLine(/^re:/i.test(subject) ? subject : `Re: ${subject}`);
}
