import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** How long to wait for the preferred port. A killed Redis holds its port for a moment after its pid is gone. */
const releaseLimitMs = 1_000;

/** The preferred loopback port if it is free, else any free one. */
export async function choosePort(preferred?: number): Promise<number> {
  const deadline = Date.now() + releaseLimitMs;
  while (preferred !== undefined && Date.now() < deadline) {
    try {
      return await tryPort(preferred);
    } catch {
      await sleep(20);
    }
  }
  return tryPort(0);
}

function tryPort(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    // Clients of the previous Redis may be reconnecting, and would keep `close` waiting.
    const server = createServer((socket) => socket.destroy());
    server.on("error", reject).listen(port, "127.0.0.1", () => {
      const address = server.address();
      server.close(() => resolve(typeof address === "object" && address ? address.port : port));
    });
  });
}
