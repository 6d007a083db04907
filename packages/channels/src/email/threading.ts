import { z } from "zod";

/** The context of an email route: the exchange that a mail belongs to. */
export const threading = z.object({
  subject: z.string().optional(),
  inReplyTo: z.string().optional(),
  references: z.string().optional(),
  /** For Reply-To, on a mail that is no request. */
  token: z.string().optional(),
  /** The answer link, on a mail that asks for a confirmation. */
  link: z.string().optional(),
});
export type Threading = z.infer<typeof threading>;

const referencesKept = 20;

/** Only what has the form of a Message-ID, since these come from outside and go into headers. */
export function messageIdsIn(...headers: (string | undefined)[]): string[] {
  const words = headers.flatMap((header) => header?.split(/[\s<>,]+/) ?? []);
  const ids = [...new Set(words.filter((word) => /^[!-~]{1,250}$/.test(word)).map((word) => `<${word}>`))];
  // Mail programs thread by the first and the latest.
  return ids.filter((_, index) => index === 0 || index > ids.length - referencesKept);
}

export function subjectLine(text: string): string {
  return [...text.slice(0, 1_000).replace(/\s+/g, " ").trim()].slice(0, 200).join("");
}

export function replySubject(subject: string): string {
  return subjectLine(/^re:/i.test(subject) ? subject : `Re: ${subject}`);
}
