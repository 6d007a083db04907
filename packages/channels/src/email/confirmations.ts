import { createHash } from "node:crypto";
import { cut, type RequestView } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound } from "../channel.ts";
import { linkLifeMs } from "../link/links.ts";
import { opensWithRefusal } from "../phrases.ts";
import { readNote } from "./notes.ts";
import { fingerprint, fingerprints, isSmall, withoutKnown } from "./reading/known-blocks.ts";
import type { Remark } from "./reading/signature.ts";
import { type Statement, unclearWords } from "./reading/statement.ts";
import { confirmationToken } from "./tokens.ts";

// A confirmation is a mail that quotes the unclear words of a reply and asks for a one-word answer. It has its own
// token, so those words are ignored only in a reply to the confirmation.

/** The most characters of the unclear words that a confirmation quotes. */
const quotedLength = 2_000;

const confirmation = z.object({
  /** The token of the request's own mail, which names the request, the recipient and the revision. */
  requestToken: z.string(),
  author: z.string(),
  /** The text of the confirmation mail. */
  text: z.string(),
  /** The unclear words. They become the reason if the person goes on to reject. */
  words: z.array(z.string()),
  /** Fingerprints of the lines and blocks that may appear again beside the one-word answer, as a signature does. */
  repeatable: z.array(z.string()),
  /** Fingerprints of the blocks that look like a signature. They are remembered even if they do not appear again. */
  signatures: z.array(z.string()),
});
export type Confirmation = z.infer<typeof confirmation>;

export function confirmationFor(
  request: RequestView,
  statement: Statement,
  from: Pick<Confirmation, "requestToken" | "author">,
): Confirmation | undefined {
  // When the answer to a question is invalid, only the lines that are set apart from it can be a signature.
  const apart = statement.blocks.map((block) => block.filter(({ place }) => place === "apart"));
  const unclear = request.kind === "question" ? { ...statement, blocks: apart, inserted: [] } : statement;
  // Conditions are not repeatable, because a person who repeats a condition is insisting on it.
  const blocks = unclear.blocks.map((block) => block.filter(({ looksLike }) => looksLike !== "condition"));
  const words = cut(unclearWords(request, unclear).join("\n"), quotedLength);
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

/** Stores a confirmation and returns the token for its Reply-To. `replyId` is the id of the unclear reply. */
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

/** Splits a reply to a confirmation into the lines that the confirmation asked about and the lines that are new. */
export function splitRepeated(
  blocks: Remark[][],
  asked: Confirmation | undefined,
): { repeated: Remark[][]; fresh: Remark[][] } {
  const fresh = withoutKnown(blocks, asked?.repeatable ?? []);
  const isFresh = new Set(fresh.flat());
  return { fresh, repeated: blocks.map((block) => block.filter((remark) => !isFresh.has(remark))) };
}
