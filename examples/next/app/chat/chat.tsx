"use client";

import { type ChatAddToolApproveResponseFunction, isToolUIPart } from "ai";
import type { ReactNode } from "react";
import { type SupportMessage, useSupportChat } from "./use-support-chat";

export function Chat({ id }: { id: string }): ReactNode {
  const { messages, status, error, isLoaded, sendMessage, addToolApprovalResponse } = useSupportChat(id);
  return (
    <>
      {messages.map(({ id, role, parts }) => (
        <section key={id}>
          <h2 style={{ fontSize: "1rem" }}>{role === "user" ? "You" : "Support"}</h2>
          {parts.map((part, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: parts have no ids
            <Part key={index} part={part} respond={addToolApprovalResponse} disabled={!isLoaded} />
          ))}
        </section>
      ))}
      {error && <p role="alert">{error.message}</p>}
      <form action={(form) => void sendMessage({ text: String(form.get("text")) })}>
        <input
          name="text"
          aria-label="Message"
          placeholder="Refund $49 for order A-1001"
          size={32}
          required
        />{" "}
        <button type="submit" disabled={!isLoaded || status === "submitted" || status === "streaming"}>
          Send
        </button>
      </form>
    </>
  );
}

function Part({
  part,
  respond,
  disabled,
}: {
  part: SupportMessage["parts"][number];
  respond: ChatAddToolApproveResponseFunction;
  disabled: boolean;
}): ReactNode {
  if (part.type === "text") return <p>{part.text}</p>;
  if (part.type === "data-request") {
    const { waitsFor, message } = part.data;
    return waitsFor && <p>{waitsFor === "you" ? message : "Waiting for our staff to sign this off."}</p>;
  }
  if (!isToolUIPart(part) || part.state !== "approval-requested") return null;
  const { id } = part.approval;
  return (
    <p>
      <button type="button" disabled={disabled} onClick={() => respond({ id, approved: true })}>
        Confirm
      </button>{" "}
      <button type="button" disabled={disabled} onClick={() => respond({ id, approved: false })}>
        Decline
      </button>
    </p>
  );
}
