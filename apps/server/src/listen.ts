import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { HoldpointError, messageOf } from "@holdpoint/core";

export interface Listener {
  /** The URL at which the listener can be reached from this machine. */
  url: string;
  /** Stops listening, and gives the HTTP requests in flight a few seconds to finish. */
  close(): Promise<void>;
}

const closeTimeoutMs = 5_000;

export async function listen(host: string, port: number, handle: RequestListener): Promise<Listener> {
  // The keep-alive timeout is longer than the minute for which load balancers commonly keep an idle connection.
  const server = createServer({ keepAliveTimeout: 65_000, requestTimeout: 60_000 }, handle);
  let inFlight = 0;
  server.on("request", (_request, response) => {
    inFlight++;
    response.once("close", () => inFlight--);
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const busy = error instanceof Error && "code" in error && error.code === "EADDRINUSE";
    const why = busy
      ? `Port ${port} is in use: stop what uses it,`
      : `Cannot listen on ${host}:${port} (${messageOf(error)}): check HOST,`;
    throw new HoldpointError("bad_setting", `${why} or choose another port.`);
  }
  const reachable = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return {
    url: `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${(server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      // Node does not count a connection that has never sent a request as idle, so all connections are closed once no
      // request is in flight.
      const idle = setInterval(
        () => (inFlight > 0 ? server.closeIdleConnections() : server.closeAllConnections()),
        20,
      );
      const timer = setTimeout(() => server.closeAllConnections(), closeTimeoutMs);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(idle);
      clearTimeout(timer);
    },
  };
}
