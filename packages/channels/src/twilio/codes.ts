import type { RequestView } from "@holdpoint/core";
import type { Inbound } from "../channel.ts";

// A text message does not say which message it replies to, so people include a code. Each code identifies one revision
// of one request.

type CodeContext = Pick<Inbound, "sign" | "notes">;

/** I and O are left out, because they look like digits. */
const letters = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const lengths = [6, 9];
const keepMs = 365 * 86_400_000;
export const codePattern = /\b[A-Z]\d{5}(?:\d{3}){0,2}\b/gi;

/** The full code is a letter and 11 digits. People are given the shortest prefix of it that is not taken. */
export function fullCode({ sign }: CodeContext, { id, revision }: RequestView): string {
  const number = BigInt(`0x${sign(`code ${id} ${revision}`)}`);
  return `${letters[Number(number % 24n)]}${String(number).slice(-11)}`;
}

/** A code that has been issued is not reused, so a late reply cannot answer a different request. */
export async function issueCode(context: CodeContext, request: RequestView): Promise<string> {
  const full = fullCode(context, request);
  let code = full;
  for (const length of lengths) {
    const target = await targetOf(context, full.slice(0, length));
    if (target && !isTarget(target, request)) continue;
    code = full.slice(0, length);
    break;
  }
  await context.notes.set(`twilio code ${code}`, `${request.revision} ${request.id}`, keepMs);
  return code;
}

export type CodeTarget = Pick<RequestView, "id" | "revision">;

export async function targetOf({ notes }: CodeContext, code: string): Promise<CodeTarget | undefined> {
  const [revision, id] = (await notes.get(`twilio code ${code}`))?.split(" ") ?? [];
  return id === undefined ? undefined : { id, revision: Number(revision) };
}

export function isTarget(target: CodeTarget, { id, revision }: RequestView): boolean {
  return target.id === id && target.revision === revision;
}
