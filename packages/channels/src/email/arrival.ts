import type { Email } from "postal-mime";
import { fixWindows1252 } from "./reading/mail-text.ts";
import type { Party } from "./reading/names.ts";
import { messageIdsIn, replySubject, type Threading } from "./threading.ts";

/** A mail from a person. */
export interface Arrival {
  mail: Email;
  id: string;
  author: string;
  /** The trusted receiver vouches for the author's domain. */
  isVerified: boolean;
  /** The names and addresses under which our own mail goes out. */
  us: Party;
}

/** The longest display name that is read. The sender chooses the name, so it needs a limit. */
const nameLength = 200;

/** The author's names are the name in From, the name in the directory, and the part of the address before the @. */
export function writerOf({ mail, author }: Arrival, directoryName = ""): Party {
  const names = [
    fixWindows1252(mail.from?.name ?? "").slice(0, nameLength),
    directoryName,
    author.split("@")[0] ?? "",
  ];
  return { names: names.filter(Boolean), addresses: [author] };
}

export function subjectOf({ mail }: Arrival): string {
  return fixWindows1252(mail.subject ?? "");
}

/** The subject, headers and token for our reply to this mail. */
export function threadingOf(
  arrival: Arrival,
  token: string,
  subject: string = subjectOf(arrival),
): Threading {
  const { messageId, references, inReplyTo } = arrival.mail;
  return {
    subject: replySubject(subject),
    inReplyTo: messageIdsIn(messageId)[0] ?? "",
    references: messageIdsIn(references, inReplyTo).join(" "),
    token,
  };
}
