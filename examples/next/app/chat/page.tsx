import type { ReactNode } from "react";
import { signedIn } from "@/lib/session";
import { Chat } from "./chat";

export default async function ChatPage(): Promise<ReactNode> {
  const { id, name } = await signedIn();
  return (
    <>
      <h1>{name}</h1>
      <Chat id={`chat-of-${id}`} />
    </>
  );
}
