import { z } from "zod";
import type { Inbound } from "../channel.ts";
import { linkLifeMs } from "../link/links.ts";
import { sameSecret } from "../same-secret.ts";
import { withoutTag } from "./address.ts";
import { readNote } from "./notes.ts";

// A token is the part of Reply-To after the plus sign. It is all lower case, because mail programs and servers may
// change the case of an address.

type Signer = Pick<Inbound, "sign" | "notes">;

interface RequestClaim {
  requestId: string;
  delivery: number;
  revision: number;
}

/** 24 characters for the request, 2 for the delivery, 3 for the revision, 16 for the signature, and three dashes. */
export const tokenLength = 48;

export function tokensIn(headers: string[], replyTo: string): string[] {
  return headers
    .flatMap((header) => header.toLowerCase().split(/[\s<>,;:"]+/))
    .filter((address) => withoutTag(address) === replyTo)
    .flatMap((address) => /\+([^@]+)@/.exec(address)?.[1] ?? [])
    .slice(0, 10);
}

function signed(signer: Signer, body: string, boundTo = ""): string {
  const signature = BigInt(`0x${signer.sign(`${body} ${boundTo}`)}`).toString(36);
  return `${body}-${signature.slice(-16)}`;
}

export function requestToken(signer: Signer, { requestId, delivery, revision }: RequestClaim): string {
  return signed(
    signer,
    [requestId.slice("req_".length), delivery.toString(36), revision.toString(36)].join("-"),
  );
}

export function readRequestToken(signer: Signer, token: string): RequestClaim | undefined {
  const [, body, id, delivery = "", revision = ""] = /^((\w+)-(\w+)-(\w+))-\w+$/.exec(token) ?? [];
  if (!body || !sameSecret(token, signed(signer, body))) return undefined;
  return {
    requestId: `req_${id}`,
    delivery: Number.parseInt(delivery, 36),
    revision: Number.parseInt(revision, 36),
  };
}

/** The token is valid only in mail from this address, so people who were copied cannot write in that person's name. */
export function conversationToken(signer: Signer, conversation: string, address: string): string {
  return signed(signer, conversation, address);
}

export function readConversationToken(signer: Signer, token: string, address: string): string | undefined {
  const conversation = /^(\w+)-\w+$/.exec(token)?.[1];
  return conversation && sameSecret(token, signed(signer, conversation, address)) ? conversation : undefined;
}

/**
 * Confirmation tokens are signed with this word in place of an address. No address is spelled like it, so a
 * conversation's token is never valid as a confirmation's.
 */
const confirming = "confirmation";

export function confirmationToken(signer: Signer, id: string): string {
  return signed(signer, id, confirming);
}

export function isConfirmationToken(signer: Signer, token: string): boolean {
  return readConversationToken(signer, token, confirming) !== undefined;
}

const addressee = z.object({
  address: z.string(),
  /** True if it matters who answers. A reply must then come from `address`. */
  personal: z.boolean(),
  /** The subject of the mail, if it was not the request's title. */
  subject: z.string().optional(),
  /** The text that was given with an escalation. */
  note: z.string().optional(),
});
export type Addressee = z.infer<typeof addressee>;

/** Stores where a request's token was sent. The note expires together with the answer link in the same mail. */
export function keepAddressee({ notes }: Signer, token: string, to: Addressee): Promise<void> {
  return notes.set(`email token ${token}`, JSON.stringify(to), linkLifeMs);
}

export function addresseeOf({ notes }: Signer, token: string): Promise<Addressee | undefined> {
  return readNote(notes, `email token ${token}`, addressee);
}
