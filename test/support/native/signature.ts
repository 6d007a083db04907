import { createHash } from "node:crypto";

/** A signature fits only the very thing that was signed, and only the model that signed it. */
export function signatureOf(signed: unknown, model: string): string {
  return createHash("sha256")
    .update(JSON.stringify([signed, model]))
    .digest("base64");
}
