import { announce, type Handler } from "@holdpoint/server";
import type { Store } from "@holdpoint/store";

const loopback = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(\/|$)/;

/**
 * Makes links work on a developer's machine, where no public URL is set. It returns a function that takes the origin of
 * each request. Only a loopback origin is believed, because anyone can write a Host header, and links are credentials.
 * A real URL that a server of the fleet has announced is left alone.
 */
export async function guessPublicUrl(
  store: Store,
  handler: Handler,
  basePath: string,
): Promise<(origin: string) => void> {
  const announced = await store.serverUrl();
  const guess = `http://localhost:${Number(process.env.PORT) || 3000}${basePath}`;
  let isKnown = announced !== undefined && !loopback.test(announced);
  handler.setPublicUrl(announced ?? guess);
  if (announced === undefined) await announce(store, guess, handler.stopping);

  return (origin) => {
    if (isKnown || !loopback.test(origin)) return;
    isKnown = true;
    handler.setPublicUrl(origin + basePath);
    void store
      .serverUrl()
      .then((url) =>
        url && !loopback.test(url) ? handler.setPublicUrl(url) : store.announceServer(origin + basePath),
      )
      .catch(() => {});
  };
}
