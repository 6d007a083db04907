import { createHash } from "node:crypto";
import { z } from "zod";
import type { Inbound } from "../../channel.ts";
import { readNote } from "../notes.ts";
import type { Remark } from "./signature.ts";

// Remembers blocks of text, such as signatures, that a person has confirmed can be ignored. Only fingerprints are
// stored, so a block is recognised only when all of it appears unchanged.

const limits = { blocks: 20, offers: 5, lines: 80, length: 8_000, keepMs: 365 * 86_400_000 };

/** A person, writing from one address. */
export interface Writer {
  id: string;
  address: string;
}

/** Blocks that count as confirmed once the person approves that request by its link. */
const offer = z.object({ requestId: z.string(), revision: z.number(), blocks: z.array(z.string()) });
const record = z.object({ blocks: z.array(z.string()), offers: z.array(offer) });
type Known = z.infer<typeof record>;

const noteOf = ({ id, address }: Writer): string => `email blocks ${JSON.stringify([id, address])}`;

async function load({ notes }: Inbound, writer: Writer): Promise<Known> {
  return (await readNote(notes, noteOf(writer), record)) ?? { blocks: [], offers: [] };
}

function save({ notes }: Inbound, writer: Writer, { blocks, offers }: Known): Promise<void> {
  const kept = {
    blocks: [...new Set(blocks)].slice(0, limits.blocks),
    offers: offers.slice(0, limits.offers),
  };
  return notes.set(noteOf(writer), JSON.stringify(kept), limits.keepMs);
}

/** A hash of the text without its white space, so that line wrapping does not change it. */
export function fingerprint(remarks: Remark[]): string {
  const text = remarks.map((remark) => remark.text.replace(/\s/g, "")).join("");
  return createHash("sha256").update(text).digest("base64url").slice(0, 22);
}

/** The fingerprints of those blocks that are small enough to be remembered. */
export function fingerprints(blocks: Remark[][]): string[] {
  return blocks.filter((block) => block.length > 0 && isSmall(block)).map(fingerprint);
}

export function isSmall(remarks: Remark[]): boolean {
  const length = remarks.reduce((sum, { text }) => sum + text.length, 0);
  return remarks.length <= limits.lines && length <= limits.length;
}

/** Returns the fingerprints of the blocks that this person has confirmed, and keeps them for another year. */
export async function knownBlocks(inbound: Inbound, writer: Writer): Promise<string[]> {
  const { blocks, offers } = await load(inbound, writer);
  const isTaken = await Promise.all(
    offers.map(({ requestId, revision }) => inbound.approvedByLink?.(requestId, writer.id, revision)),
  );
  const known = [...offers.flatMap((one, index) => (isTaken[index] ? one.blocks : [])), ...blocks];
  if (known.length > 0)
    await save(inbound, writer, { blocks: known, offers: offers.filter((_, index) => !isTaken[index]) });
  return known;
}

export async function rememberBlocks(inbound: Inbound, writer: Writer, blocks: string[]): Promise<void> {
  if (blocks.length === 0) return;
  const known = await load(inbound, writer);
  await save(inbound, writer, { ...known, blocks: [...blocks, ...known.blocks] });
}

export async function offerBlocks(
  inbound: Inbound,
  writer: Writer,
  given: z.infer<typeof offer>,
): Promise<void> {
  if (given.blocks.length === 0) return;
  const known = await load(inbound, writer);
  await save(inbound, writer, { ...known, offers: [given, ...known.offers] });
}

/**
 * Removes every run of lines whose fingerprint is known. A run may span blocks, because a quote can split it in two.
 */
export function withoutKnown(blocks: Remark[][], known: string[]): Remark[][] {
  const remarks = blocks.flat();
  if (known.length === 0 || remarks.length > 2 * limits.lines) return blocks;
  const found = new Set<Remark>();
  for (let start = 0; start < remarks.length; start++) {
    for (let end = start + 1; end <= remarks.length; end++) {
      const run = remarks.slice(start, end);
      if (!isSmall(run)) break;
      if (known.includes(fingerprint(run))) for (const remark of run) found.add(remark);
    }
  }
  return blocks.map((block) => block.filter((remark) => !found.has(remark)));
}
