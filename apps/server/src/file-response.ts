import { viewableTypes } from "@holdpoint/core";
import type { OpenFile } from "@holdpoint/operations";

/**
 * Anyone can send a file, and it is served from the console's origin. So only types that cannot hold a page are shown.
 * Any other is a download that does not state its type. The server also tells browsers never to guess a type.
 */
export async function fileResponse({ name, mediaType, size, chunks }: OpenFile): Promise<Response> {
  const isViewable = viewableTypes.includes(mediaType);
  const encodedName = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  const iterator = chunks[Symbol.asyncIterator]();
  const first: Uint8Array = (await iterator.next()).value ?? new Uint8Array();
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(first),
    async pull(controller): Promise<void> {
      const next = await iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  // Safari shows no PDF that is sandboxed, and its viewer needs styles of its own.
  const isPdf = mediaType === "application/pdf" && String.fromCharCode(...first.subarray(0, 5)) === "%PDF-";
  return new Response(body, {
    headers: {
      "content-type": isViewable ? mediaType : "application/octet-stream",
      "content-length": String(size),
      "content-disposition": `${isViewable ? "inline" : "attachment"}; filename*=UTF-8''${encodedName}`,
      "content-security-policy": `${isPdf ? "style-src 'unsafe-inline'" : "sandbox"}; default-src 'none'; frame-ancestors 'self'`,
      "cross-origin-resource-policy": "same-origin",
    },
  });
}
