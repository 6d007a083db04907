import { HoldpointError } from "@holdpoint/core";
import { ChannelInbound } from "@holdpoint/operations";
import type { OpenAPIHono } from "@hono/zod-openapi";
import { z } from "zod";
import { readBytes } from "../body.ts";
import type { ServerServices } from "../services.ts";

/** The route that Slack, Twilio and mail services post to. It needs no API key: each channel verifies its sender. */
export function channelRoutes(app: OpenAPIHono, services: ServerServices): void {
  app.openAPIRegistry.registerPath({
    method: "post",
    path: "/channels/{name}",
    summary: "Take what a channel's service sends, under that service's signature",
    request: { params: z.object({ name: z.string() }) },
    responses: { default: { description: "What that service expects" } },
  });
  app.post("/channels/:name/*", async (c) => {
    const channel = services.channels.find(c.req.param("name"));
    if (!channel?.receive)
      throw new HoldpointError("not_found", "This server has no such channel. Check its environment.");
    const path = c.req.url
      .replace(/^\w+:\/\/[^/]*/, "")
      .slice(services.basePath.length)
      .replace(/^\/channels\/[^/?]*/, "");
    const incoming = { path, headers: c.req.raw.headers, body: await readBytes(c, channel.maxBodyBytes) };
    return channel.receive(incoming, new ChannelInbound(services, channel));
  });
}
