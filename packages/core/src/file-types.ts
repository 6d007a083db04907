// This is kept apart from files.ts, so that the console can use it without loading zod.

const signatures = {
  "image/png": /^\x89PNG/,
  "image/jpeg": /^\xff\xd8\xff/,
  "image/gif": /^GIF8[79]a/,
  "image/webp": /^RIFF.{4}WEBP/s,
  "application/pdf": /^.{0,1024}%PDF-/s,
};

/** The types that every provider's models take, and that a browser shows without running anything. */
export const viewableTypes: readonly string[] = Object.keys(signatures);

/** Tells from a file's first bytes which of those types it has, if any. */
export function viewableTypeOf(bytes: Uint8Array): string | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, 1_100));
  return Object.entries(signatures).find(([, signature]) => signature.test(start))?.[0];
}
