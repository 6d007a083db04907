import { createHash } from "node:crypto";
import { cut, type RequestView } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound } from "../channel.ts";
import { linkLifeMs } from "../link/links.ts";
import { opensWithRefusal } from "../phrases.ts";
import { readNote } from "./notes.ts";
import { fingerprint, fingerprints, isSmall, withoutKnown } from "./reading/known-blocks.ts";
import type { Remark } from "./reading/signature.ts";
import { type Statement, wordsInDoubt } from "./reading/statement.ts";
import { confirmationToken } from "./tokens.ts";

// A mail that quotes the words in doubt and asks for one word. It has a token of its own, so the words are excused
// only in a reply to that mail.

/** Of the words in doubt, as they are quoted. */
const quotedLength = 2_000;

const confirmation = z.object({
  /** The token of the request's own mail, which names the request, the recipient and the revision. */
  requestToken: z.string(),
  author: z.string(),
  /** What we wrote. */
  text: z.string(),
  /** The words in doubt, which become the reason if the person goes on to reject. */
  words: z.array(z.string()),
  /** Fingerprints of the lines and blocks that may come again with the one word, as a signature does. */
  repeatable: z.array(z.string()),
  /** Fingerprints of what looks like a signature, which is remembered even if it does not come again. */
  signatures: z.array(z.string()),
});
export type Confirmation = z.infer<typeof confirmation>;

export function confirmationFor(
  request: RequestView,
  statement: Statement,
  from: Pick<Confirmation, "requestToken" | "author">,
): Confirmation | undefined {
  // Of an answer that does not fit, only what stands apart from it could be a signature.
  const apart = statement.blocks.map((block) => block.filter(({ place }) => place === "apart"));
  const doubted = request.kind === "question" ? { ...statement, blocks: apart, inserted: [] } : statement;
  // Someone who repeats a condition is insisting on it.
  const blocks = doubted.blocks.map((block) => block.filter(({ looksLike }) => looksLike !== "condition"));
  const words = cut(wordsInDoubt(request, doubted).join("\n"), quotedLength);
  if (words === "") return undefined;
  const lines = blocks.filter(isSmall).flatMap((block) => block.map((remark) => fingerprint([remark])));
  const quoted = words.replace(/^/gm, "> ");
  return {
    ...from,
    text: [openingFor(request), quoted, ...waysToConfirm(request, statement)].join("\n\n"),
    words: words.split("\n"),
    repeatable: [...fingerprints(blocks), ...lines],
    signatures: fingerprints(
      blocks.map((block) => block.filter(({ looksLike }) => looksLike === "signature")),
    ),
  };
}

function openingFor({ kind }: RequestView): string {
  return kind === "question"
    ? "These words were read as a part of your answer:"
    : "Your reply has words that were not understood, so nothing has been decided:";
}

function waysToConfirm({ kind }: RequestView, { opening, blocks }: Statement): string[] {
  if (kind === "question")
    return [
      "If they are your signature, reply with your answer again, and they will be left out from now on.",
    ];
  const hasBlock = blocks.some((block) => block.length > 0);
  const signature = hasBlock
    ? ["If they are your signature, reply this once, and it will be known from now on."]
    : [];
  const unapplied = "exactly as it was shown. The words above will NOT be applied.";
  if (kind === "doubt")
    return [
      `Reply with just RETRY to run the call again ${unapplied}`,
      "Or reply with just DONE or FAILED.",
      ...signature,
    ];
  const ways = [
    `Reply with just YES to approve the request ${unapplied}`,
    "Reply with just NO to reject it, with those words as your reason.",
  ];
  return [...(opensWithRefusal(opening) ? ways.toReversed() : ways), ...signature];
}

/** Gives the token for the mail's Reply-To. `replyId` is that of the mail in doubt. */
export async function keepConfirmation(
  inbound: Inbound,
  asked: Confirmation,
  replyId: string,
): Promise<string> {
  const seed = JSON.stringify([asked.requestToken, asked.author, replyId]);
  const token = confirmationToken(inbound, createHash("sha256").update(seed).digest("hex").slice(0, 24));
  await inbound.notes.set(`email confirmation ${token}`, JSON.stringify(asked), linkLifeMs);
  return token;
}

export function confirmationOf({ notes }: Inbound, token: string): Promise<Confirmation | undefined> {
  return readNote(notes, `email confirmation ${token}`, confirmation);
}

/** Parts the blocks of a reply to a confirmation into the lines that were asked about, and those that are new. */
export function partRepeated(
  blocks: Remark[][],
  asked: Confirmation | undefined,
): { repeated: Remark[][]; fresh: Remark[][] } {
  const fresh = withoutKnown(blocks, asked?.repeatable ?? []);
  const isFresh = new Set(fresh.flat());
  return { fresh, repeated: blocks.map((block) => block.filter((remark) => !isFresh.has(remark))) };
}
