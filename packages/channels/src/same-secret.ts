import { createHash, timingSafeEqual } from "node:crypto";

/** Compares in constant time, so that the timing reveals nothing about either value, not even its length. */
export function sameSecret(given: string | null, wanted: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given ?? ""), digest(wanted));
}
