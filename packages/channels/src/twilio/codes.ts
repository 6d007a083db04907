import type { RequestView } from "@holdpoint/core";
import type { Inbound } from "../channel.ts";

// A text has no reference to what it answers. A code stands for one revision of one request.

type Keeper = Pick<Inbound, "sign" | "notes">;

/** Without I and O, which pass for digits. */
const letters = "ABCDEFGHJKLMNPQRSTUVWXYZ";
const lengths = [6, 9];
const keepMs = 365 * 86_400_000;
export const codePattern = /\b[A-Z]\d{5}(?:\d{3}){0,2}\b/gi;

/** A letter and 11 digits. People are given as little of it as will do. */
export function fullCode({ sign }: Keeper, { id, revision }: RequestView): string {
  const number = BigInt(`0x${sign(`code ${id} ${revision}`)}`);
  return `${letters[Number(number % 24n)]}${String(number).slice(-11)}`;
}

/** A code that was once given out is not used for anything else, so a late reply cannot land on another request. */
export async function issueCode(keeper: Keeper, request: RequestView): Promise<string> {
  const full = fullCode(keeper, request);
  let code = full;
  for (const length of lengths) {
    const owner = await ownerOf(keeper, full.slice(0, length));
    if (owner && !isOwner(owner, request)) continue;
    code = full.slice(0, length);
    break;
  }
  await keeper.notes.set(`twilio code ${code}`, `${request.revision} ${request.id}`, keepMs);
  return code;
}

export type Owner = Pick<RequestView, "id" | "revision">;

export async function ownerOf({ notes }: Keeper, code: string): Promise<Owner | undefined> {
  const [revision, id] = (await notes.get(`twilio code ${code}`))?.split(" ") ?? [];
  return id === undefined ? undefined : { id, revision: Number(revision) };
}

export function isOwner(owner: Owner, { id, revision }: RequestView): boolean {
  return owner.id === id && owner.revision === revision;
}
