import { isRefusal, messageOf, type RequestView, visible } from "@holdpoint/core";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { pathOf, send } from "../data/http.ts";
import { Button } from "../parts/button.tsx";
import { Dialog, FormDialog } from "../parts/dialog.tsx";
import { Files } from "../parts/files.tsx";
import { Problem } from "../parts/states.tsx";
import { toast } from "../parts/toast.tsx";
import { Subject } from "./dialogs.tsx";

interface Props {
  /** The requests as they were when the dialog opened. Later changes must not reach it unseen. */
  requests: RequestView[];
  onDone(): void;
  onClose(): void;
}

/** Shows each request whole. Each approval names the revision that was shown, so one that was edited since is refused. */
export function ApproveSeveral({ requests, onDone, onClose }: Props): ReactNode {
  const [waiting, setWaiting] = useState(requests);
  const [refusals, setRefusals] = useState<{ request: RequestView; why: string }[]>([]);
  const [isSending, setSending] = useState(false);

  const isClosed = useRef(false);
  useEffect(
    () => () => {
      isClosed.current = true;
    },
    [],
  );

  async function approveAll(): Promise<void> {
    setSending(true);
    let approved = 0;
    for (const request of waiting) {
      // Closing the dialog stops the approvals that have not been sent.
      if (isClosed.current) break;
      const { id, revision } = request;
      try {
        await send("POST", `${pathOf("requests", id)}/answer`, { decision: "approve", revision });
        approved++;
      } catch (error) {
        if (isRefusal(error, "unavailable")) throw error;
        setRefusals((earlier) => [...earlier, { request, why: messageOf(error) }]);
      }
      setWaiting((earlier) => earlier.filter((one) => one !== request));
    }
    toast(`You approved ${approved} of ${waiting.length}.`);
    onDone();
    if (approved < waiting.length || refusals.length > 0) throw new Error("Some were not approved.");
  }

  const refused = refusals.map(({ request, why }) => (
    <li key={request.id} className="stack">
      <Problem message={`Not approved. ${why}`} />
      <Subject request={request} />
    </li>
  ));
  if (waiting.length === 0)
    return (
      <Dialog
        title={refused.length > 0 ? "These were not approved" : "Nothing is left to approve"}
        wide
        onClose={onClose}
      >
        <div className="stack">
          <ol className="several">{refused}</ol>
        </div>
      </Dialog>
    );
  return (
    <FormDialog
      title={waiting.length === 1 ? "Approve this request?" : `Approve these ${waiting.length} requests?`}
      verb={`Approve ${waiting.length}`}
      wide
      onClose={onClose}
      onSubmit={() => approveAll().finally(() => setSending(false))}
    >
      <ol className="several" tabIndex={-1} data-focus>
        {refused}
        {waiting.map((request, index) => (
          <li key={request.id} className="stack">
            <div className="spread">
              <strong>
                {visible(
                  [`${index + 1} of ${waiting.length}`, request.agent, request.subject]
                    .filter(Boolean)
                    .join(" · "),
                )}
              </strong>
              {!isSending && (
                <Button look="quiet" onPress={() => setWaiting(waiting.filter((one) => one !== request))}>
                  Leave out
                </Button>
              )}
            </div>
            <Subject request={request} />
            <Files files={request.files} requestId={request.id} previewed={1} />
          </li>
        ))}
      </ol>
    </FormDialog>
  );
}
