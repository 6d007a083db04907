import { HoldpointError, hasEnded } from "@holdpoint/core";
import { followChat, sendToChat } from "@holdpoint/operations";
import { z } from "zod";
import type { Api } from "../api.ts";
import { chatBody, chatBodyBytes, readChatBody } from "./body.ts";
import { historyOf } from "./history.ts";
import { chatWatcher } from "./watcher.ts";

function streamPath(agent: string, id: string): string {
  return `/v1/chat/${encodeURIComponent(agent)}/${encodeURIComponent(id)}/stream`;
}

/** The routes that the AI SDK's `useChat` talks to. */
export function chatRoutes(api: Api): void {
  api.route(
    {
      method: "post",
      path: "/v1/chat/{agent}",
      summary: "Send a chat's new message or decisions, and follow the reply as a UI message stream",
      operation: sendToChat,
      body: chatBody,
      largeBody: chatBodyBytes,
      reply: z.unknown(),
      streams: "only",
    },
    ({ run, call, stream, params: { agent = "" }, body }) => {
      const { input, shown } = readChatBody(agent, body);
      return stream(async () => {
        await run(input);
        const feed = await call(followChat, input);
        if (!feed) throw new HoldpointError("not_found", `There is no chat "${input.id}".`);
        return chatWatcher(feed, streamPath(agent, input.id), shown);
      });
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/chat/{agent}/{id}/stream",
      summary: "Follow a chat's unfinished reply from its start. The status is 204 if there is none",
      operation: followChat,
      reply: z.unknown(),
      streams: "only",
    },
    async ({ run, stream, params: { agent = "" }, id }) => {
      const feed = await run({ id, agent });
      if (!feed || hasEnded((await feed.read([])).status)) return new Response(null, { status: 204 });
      return stream(async () => chatWatcher(feed, streamPath(agent, id), []));
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/chat/{agent}/{id}",
      summary: "Read a chat's messages, in the form that useChat keeps",
      operation: followChat,
      reply: z.object({
        messages: z.array(
          z.object({ id: z.string(), role: z.enum(["user", "assistant"]), parts: z.array(z.unknown()) }),
        ),
      }),
    },
    async ({ run, params: { agent = "" }, id }) => {
      const feed = await run({ id, agent });
      return { messages: feed ? historyOf(await feed.read([])) : [] };
    },
  );
}
