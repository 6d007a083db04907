import {
  type AnswerBody,
  isJsonObject,
  type Me,
  type RequestContext,
  type RequestView,
} from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { pathOf, send } from "../data/http.ts";
import type { Resource } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { Dialog } from "../parts/dialog.tsx";
import { toast } from "../parts/toast.tsx";
import { AnswerDialog, ApproveDialog, DoubtDialog, doubts, EditDialog, RejectDialog } from "./dialogs.tsx";
import { headline } from "./wording.ts";

interface ControlsProps {
  request: RequestView;
  me: Me;
  context: Resource<RequestContext>;
  /** Set when the request cannot be answered as shown, because it was settled or edited. It says why. */
  blockedReason?: string;
  onAnswered(now: RequestView): void;
}

type Intent = "approve" | "reject" | "edit" | "answer" | keyof typeof doubts;

/** No shortcut or click sends an answer directly. Each opens a dialog that shows what is about to be sent. */
export function Controls({ request, me, context, blockedReason, onAnswered }: ControlsProps): ReactNode {
  const [intent, setIntent] = useState<Intent>();
  const { id, kind, call, revision, votes } = request;
  const hasVoted = votes.some(({ by }) => by === me.id);

  async function answer(body: AnswerBody): Promise<void> {
    const now = await send<RequestView>("POST", `${pathOf("requests", id)}/answer`, { ...body, revision });
    const outcome = now.status === "pending" ? `${now.votes.length} of ${now.quorum} approvals` : now.status;
    toast(`${headline(now)} · ${outcome}`);
    onAnswered(now);
  }

  const button = (
    to: Intent,
    shortcut: string,
    label: string,
    look?: "primary",
    disabled = false,
  ): ReactNode => (
    <Button key={to} look={look} shortcut={shortcut} disabled={disabled} onPress={() => setIntent(to)}>
      {label}
    </Button>
  );
  const buttons = {
    approval: [
      button("approve", "a", hasVoted ? "You approved" : "Approve", "primary", hasVoted),
      isJsonObject(call?.args) &&
        request.editable?.length !== 0 &&
        button("edit", "e", "Edit", undefined, !context.data && !context.error),
      button("reject", "r", "Reject"),
    ],
    question: [button("answer", "a", "Answer", "primary")],
    doubt: [
      button("done", "d", doubts.done),
      button("failed", "f", doubts.failed),
      button("retry", "t", hasVoted ? "You agreed to run it again" : doubts.retry, undefined, hasVoted),
    ],
  };
  const props = { request, answer, onClose: () => setIntent(undefined) };
  if (blockedReason !== undefined) {
    // An open dialog is replaced, not closed. Otherwise the rest of a comment being typed would trigger shortcuts.
    return (
      intent && (
        <Dialog title="This request has changed" onClose={props.onClose}>
          <p className="stack text" tabIndex={-1} data-focus>
            {blockedReason}
          </p>
        </Dialog>
      )
    );
  }
  return (
    <footer className="row">
      {buttons[kind]}
      {intent === "approve" && <ApproveDialog {...props} />}
      {intent === "edit" && <EditDialog {...props} schema={context.data?.tool?.parameters ?? {}} />}
      {intent === "reject" && <RejectDialog {...props} />}
      {intent === "answer" && <AnswerDialog {...props} />}
      {(intent === "done" || intent === "failed" || intent === "retry") && (
        <DoubtDialog {...props} decision={intent} />
      )}
    </footer>
  );
}
