import type { Channel, Notice } from "../channel.ts";

/** Logs the answer link. Anyone who reads the log can answer, so this channel is used only when no other is set up. */
export function logChannel(write: (fields: object, message: string) => void): Channel {
  return {
    name: "log",
    async send({ request, humanId, link, page }: Notice): Promise<void> {
      const { id: requestId, threadId, kind, call } = request;
      write(
        { requestId, threadId, kind, tool: call?.tool, humanId, link: link ?? page },
        `A person is needed (${kind})`,
      );
    },
  };
}
