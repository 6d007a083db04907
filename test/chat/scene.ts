import { AbstractChat, DefaultChatTransport, lastAssistantMessageIsCompleteWithApprovalResponses } from "ai";
import { expect, onTestFinished } from "vitest";

/** The class behind `useChat`, with its state in a plain object where React would have it. */
class Chat extends AbstractChat {
  constructor({ messages, ...options }) {
    const state = {
      status: "ready",
      messages,
      pushMessage: (message) => state.messages.push(message),
      popMessage: () => state.messages.pop(),
      replaceMessage: (index, message) => state.messages.splice(index, 1, structuredClone(message)),
      snapshot: structuredClone,
    };
    super({ ...options, state });
  }
}

/** Opens a chat as a page does: with the stored history, and the AI SDK's own transport and rule for decisions. */
export async function openChat(user, id = "chat", agent = "support") {
  const history = async () => (await user.api("GET", `/v1/chat/${agent}/${id}`)).body.messages;
  const chat = new Chat({
    id,
    messages: await history(),
    transport: new DefaultChatTransport({
      api: `${user.url}/v1/chat/${agent}`,
      headers: { authorization: `Bearer ${user.token}` },
    }),
    sendAutomaticallyWhen: lastAssistantMessageIsCompleteWithApprovalResponses,
  });
  onTestFinished(() => chat.stop());
  return Object.assign(chat, {
    history,
    /** Waits until the chat looks like this. */
    shows: (...lines) => expect.poll(() => outline(chat.messages)).toEqual(lines),
    /** Decides the first call that asks. */
    decide(approved, reason) {
      const { approval } = chat.lastMessage.parts.find(({ state }) => state === "approval-requested");
      return chat.addToolApprovalResponse({ id: approval.id, approved, reason });
    },
  });
}

/** One line for each part that a page would draw. */
export function outline(messages) {
  return messages.flatMap(({ role, parts }) =>
    parts.flatMap(({ type, text, state, data, mediaType }) => {
      if (type === "text") return `${role}: ${text}`;
      if (type === "file") return `${role}'s ${mediaType}`;
      if (type === "data-request") return data.waitsFor === "others" ? "waits for others" : [];
      return type.startsWith("tool-") ? `${type.slice(5)} ${state}` : [];
    }),
  );
}
