import { hash, randomBytes } from "node:crypto";
import { digestOf } from "@holdpoint/core";
import { z } from "zod";

const alphabet = "0123456789abcdefghjkmnpqrstvwxyz";
let pool = Buffer.alloc(0);

/** Each character carries 5 random bits. The alphabet survives case folding and being read aloud. */
export function randomId(length = 20): string {
  if (pool.length < length) pool = randomBytes(4096);
  let id = "";
  for (let index = 0; index < length; index++) id += alphabet[(pool[index] ?? 0) & 31];
  pool = pool.subarray(length);
  return id;
}

export function sha256(text: string): string {
  return hash("sha256", text);
}

/** One of 65,536 slots, from the root thread's id. Stored ids depend on it, so it must never change. */
function slotOfThread(threadId: string): number {
  return digestOf(threadId.split("~", 1)[0] ?? "") >>> 16;
}

/** A request's id begins with its thread's slot, so the two share a partition whatever the number of partitions. */
export function newRequestId(threadId: string): string {
  return slotted("req", slotOfThread(threadId));
}

/**
 * Makes the id of a request that has no thread. The same `key` gives the same id within a tenant. No two tenants get the
 * same one, because an answer from a channel finds its tenant by the id.
 */
export function requestIdFor(tenant: string | undefined, key: string = randomId()): string {
  return `req_${sha256(tenant === undefined ? key : `tenant ${tenant} ${key}`).slice(0, 24)}`;
}

/** Makes an id that puts the letter in the same partition as `beside`, the record that it is committed with. */
export function newLetterId(beside: RecordName = `thread:${randomId()}`): string {
  return slotted("let", slotOf(beside));
}

export function newFileId(): string {
  return `file_${randomId(26)}`;
}

export function newCallId(): string {
  return `call_${randomId()}`;
}

function slotted(kind: string, slot: number): string {
  return `${kind}_${slot.toString(16).padStart(4, "0")}${randomId(16)}`;
}

export function slotOf(name: RecordName): number {
  const id = idOf(name);
  return name.startsWith("thread:") ? slotOfThread(id) : Math.abs(Number.parseInt(id.slice(4, 8), 16) || 0);
}

const processMark = randomId(4);
let ordinal = 0;

/** Returns a unique suffix that increases within this process, so that entries of one millisecond keep their order. */
export function nextOrdinal(): string {
  ordinal = (ordinal + 1) % 36 ** 4;
  return processMark + ordinal.toString(36).padStart(4, "0");
}

/** What a record is called within its tenant. */
export type RecordName = `${"thread" | "request" | "letter"}:${string}`;

export const recordName = z.custom<RecordName>(
  (value) => typeof value === "string" && /^(thread|request|letter):/.test(value),
);

export function idOf(name: RecordName): string {
  return name.slice(name.indexOf(":") + 1);
}

export function rootOfThread(threadId: string): RecordName {
  return `thread:${threadId.split("~", 1)[0]}`;
}

/** The same idempotency key gives the same id. */
export function threadIdFor(key: string | undefined): string {
  return `thr_${key ? sha256(key).slice(0, 24) : randomId()}`;
}
