import { HoldpointError } from "@holdpoint/core";

const bare = /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[\p{L}\p{N}][\p{L}\p{N}.-]{0,252}$/u;

/**
 * Returns the address in lower case and without its display name. A list of addresses gives undefined, so that nobody
 * can add a second recipient.
 */
export function mailboxOf(text: string): string | undefined {
  const address = (/^(?:"[^"\r\n]*" *|[^<>@,\r\n]*)<([^<>]+)>$/.exec(text.trim())?.[1] ?? text).trim();
  return bare.test(address) ? address.toLowerCase() : undefined;
}

export function readMailbox(text: string): string {
  const address = mailboxOf(text);
  if (address) return address;
  throw new HoldpointError("invalid", "Give one mail address, such as ana@example.com.");
}

export function domainOf(address: string): string {
  return address.slice(address.lastIndexOf("@") + 1);
}

export function withTag(address: string, tag: string): string {
  return address.replace("@", `+${tag}@`);
}

export function withoutTag(address: string): string {
  return address.replace(/\+[^@]*/, "");
}
