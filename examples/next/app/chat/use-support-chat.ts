import { type UseChatHelpers, useChat } from "@ai-sdk/react";
import {
  DefaultChatTransport,
  lastAssistantMessageIsCompleteWithApprovalResponses,
  type UIMessage,
} from "ai";
import { useEffect, useState } from "react";

/** Holdpoint adds a `data-request` part for each request, which says whom the chat waits for. */
export type SupportMessage = UIMessage<
  unknown,
  { request: { waitsFor?: "you" | "others"; message?: string } }
>;

const api = "/agents/v1/chat/support";
const retryMs = 2_000;

async function headers(): Promise<Record<string, string>> {
  return { authorization: `Bearer ${await (await fetch("/token", { method: "POST" })).text()}` };
}

/** `useChat`, which also catches up with the stored chat when the page opens and when the connection has been lost. */
export function useSupportChat(id: string): UseChatHelpers<SupportMessage> & { isLoaded: boolean } {
  const [losses, setLosses] = useState(0);
  const [isLoaded, setIsLoaded] = useState(false);
  const chat = useChat<SupportMessage>({
    id,
    transport: new DefaultChatTransport({ api, headers }),
    sendAutomaticallyWhen: lastAssistantMessageIsCompleteWithApprovalResponses,
    onError(error) {
      if (error instanceof TypeError || error.message.startsWith("The connection was lost"))
        setLosses((count) => count + 1);
    },
  });
  const { setMessages, resumeStream, clearError } = chat;

  useEffect(() => {
    async function load(): Promise<void> {
      const response = await fetch(`${api}/${id}`, { headers: await headers() });
      if (!response.ok) throw new Error(`The chat cannot be read: ${response.status}`);
      setMessages((await response.json()).messages);
    }
    async function catchUp(): Promise<void> {
      // Nothing may be sent until this is over, or a history that arrives late would overwrite the reply.
      setIsLoaded(false);
      await load();
      clearError();
      await resumeStream();
      // The reply may have been finished between those two calls, and then there was nothing to resume.
      await load();
      setIsLoaded(true);
    }
    const timer = setTimeout(() => catchUp().catch(() => setLosses(losses + 1)), losses && retryMs);
    return () => clearTimeout(timer);
  }, [id, losses, setMessages, resumeStream, clearError]);

  return { ...chat, isLoaded };
}
