/** Reads the Retry-After header, which holds either seconds or a date. */
export function retryAfterMsOf({ headers }: Response): number | undefined {
  const given = headers.get("retry-after") ?? "";
  const ms = /^[\d.]+$/.test(given) ? Number(given) * 1000 : Date.parse(given) - Date.now();
  return ms > 0 ? ms : undefined;
}
