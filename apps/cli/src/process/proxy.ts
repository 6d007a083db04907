import { HoldpointError } from "@holdpoint/core";
import { EnvHttpProxyAgent, setGlobalDispatcher } from "undici";

/** Makes `fetch` follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY: for channels, MCP, the AI SDK and users' own tools. */
export function useProxy(): void {
  for (const name of ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"]) {
    const given = process.env[name]?.trim();
    if (!given) continue;
    // Like curl, we take a bare host and port. The value is never quoted, because it may hold a password.
    const url = given.includes("://") ? given : `http://${given}`;
    if (!URL.canParse(url))
      throw new HoldpointError("bad_setting", `${name} must look like http://host:port.`);
    process.env[name] = url;
  }
  // Many proxies allow a tunnel only to port 443, so plain HTTP is forwarded instead.
  setGlobalDispatcher(new EnvHttpProxyAgent({ proxyTunnel: false }));
}
