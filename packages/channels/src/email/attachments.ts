import { describeFile, limits, viewableTypeOf } from "@holdpoint/core";
import type { Email } from "postal-mime";
import type { ConversationMessage } from "../channel.ts";

/** A smaller picture inside the text is taken for a logo in a signature. */
const smallestInlineBytes = 10_000;
const signatureTypes = /pkcs7-signature|pgp-signature/;

/** Returns a mail's images and PDFs, and a line for each other attachment, so that the agent knows of it. */
export function attachmentsOf({
  attachments,
}: Email): Required<Pick<ConversationMessage, "files">> & { notes: string[] } {
  const found: ReturnType<typeof attachmentsOf> = { files: [], notes: [] };
  for (const { filename, mimeType, disposition, related, content } of attachments) {
    const data = typeof content === "string" ? Buffer.from(content) : Buffer.from(new Uint8Array(content));
    const isInline = mimeType.startsWith("image/") && disposition !== "attachment" && related;
    if ((isInline && data.length < smallestInlineBytes) || signatureTypes.test(mimeType)) continue;
    // Mail programs often label a PDF as application/octet-stream.
    const mediaType = viewableTypeOf(data);
    const { name } = describeFile(filename ?? undefined);
    const fits = data.length <= limits.fileBytes && found.files.length < limits.filesAtOnce;
    if (mediaType && fits) found.files.push({ name, mediaType, data });
    else if (found.notes.length < limits.filesAtOnce)
      found.notes.push(
        `[The attachment ${name} was left out: ${mediaType ? "it is over the limit" : "only images and PDFs are taken"}.]`,
      );
  }
  return found;
}
