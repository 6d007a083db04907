import { sameSecret } from "@holdpoint/channels";
import { type FileRef, HoldpointError } from "@holdpoint/core";
import { clock, noFile } from "@holdpoint/store";
import type { OpenFile } from "./files.ts";
import type { Services } from "./operation.ts";

// An <img> or a link cannot send a token, so a chat shows its files through signed URLs.

const hourMs = 3_600_000;

export interface FileClaim {
  id: string;
  tenant?: string;
  expires: number;
}

function signatureOf({ links }: Services, { id, tenant = "", expires }: FileClaim): string {
  return links.signFor("file link", `${id} ${expires} ${tenant}`).slice(0, 32);
}

/** The link works for one to two hours, and stays the same within an hour. */
export function fileLink(services: Services, { id }: FileRef): string {
  const { tenant } = services.store;
  const expires = (Math.floor(clock.now() / hourMs) + 2) * hourMs;
  const signature = signatureOf(services, { id, tenant, expires });
  return `${services.publicUrl}/files/${id}?${new URLSearchParams({ ...(tenant && { tenant }), expires: String(expires), signature })}`;
}

export async function readFileByLink(
  services: Services,
  claim: FileClaim,
  signature: string,
): Promise<OpenFile> {
  if (!sameSecret(signature, signatureOf(services, claim)) || clock.now() >= claim.expires)
    throw new HoldpointError(
      "bad_link",
      "This link is not valid, or has expired. Reload the page for a new one.",
    );
  const { files } = services.store.forTenant(claim.tenant);
  const found = await files.find(claim.id);
  if (!found) throw noFile(claim.id);
  const { uploader: _, ...file } = found;
  return { ...file, chunks: files.chunksOf(file) };
}
