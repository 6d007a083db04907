import { type SentStep, type ThreadView, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { pathOf, send } from "../data/http.ts";
import { go, linkTo } from "../data/route.ts";
import { useResource } from "../data/use-resource.ts";
import { Dialog, FormDialog } from "../parts/dialog.tsx";
import { Field } from "../parts/field.tsx";
import { Loaded } from "../parts/states.tsx";
import { toast } from "../parts/toast.tsx";
import { Code, Text } from "../parts/value.tsx";

interface Props {
  id: string;
  onClose(): void;
}

export function ForkDialog({ id, at, onClose }: Props & { at: number }): ReactNode {
  async function fork({ input }: { input?: string }, key: string): Promise<void> {
    go(
      linkTo(
        "threads",
        (await send<ThreadView>("POST", `${pathOf("threads", id)}/fork`, { at, input }, key)).id,
      ),
    );
  }
  return (
    <FormDialog title="Fork from here" verb="Fork" onClose={onClose} onSubmit={fork}>
      <p>A new thread starts with the history up to here, and uses real tools. This one is not changed.</p>
      <Field label="Message for the fork" hint="optional">
        <textarea name="input" rows={2} data-focus />
      </Field>
    </FormDialog>
  );
}

export function CancelDialog({ id, onClose }: Props): ReactNode {
  return (
    <FormDialog
      title="Cancel this thread?"
      verb="Cancel the thread"
      look="danger"
      onClose={onClose}
      onSubmit={() => send("POST", `${pathOf("threads", id)}/cancel`)}
    >
      <p>
        Its requests are withdrawn and its children cancelled. A call that has started may still take effect.
        A workflow then runs its undo steps.
      </p>
    </FormDialog>
  );
}

export function ResumeStalledDialog({ id, onClose }: Props): ReactNode {
  return (
    <FormDialog
      title="Go on with the code that is deployed?"
      verb="Resume the thread"
      look="danger"
      onClose={onClose}
      onSubmit={() => send("POST", `${pathOf("threads", id)}/resume`)}
    >
      <p>
        That code does not know all that this thread has done. It will ignore the steps that it does not know,
        even one that a person has refused. Only an admin may decide this.
      </p>
      <p>If you deploy code that knows the thread instead, it goes on by itself.</p>
    </FormDialog>
  );
}

export function FeedbackDialog({ id, onClose }: Props): ReactNode {
  async function rate(fields: object, key: string): Promise<void> {
    await send("POST", `${pathOf("threads", id)}/feedback`, fields, key);
    toast("Your feedback is stored.");
  }
  return (
    <FormDialog title="Give feedback" verb="Send" onClose={onClose} onSubmit={rate}>
      <fieldset>
        <legend>How was the result?</legend>
        <label className="option">
          <input type="radio" name="rating" value="good" required data-focus /> Good
        </label>
        <label className="option">
          <input type="radio" name="rating" value="bad" /> Bad
        </label>
      </fieldset>
      <Field label="Comment" hint="optional">
        <textarea name="comment" rows={2} />
      </Field>
    </FormDialog>
  );
}

export function SentDialog({ id, step, onClose }: Props & { step: number }): ReactNode {
  const sent = useResource<SentStep>(`${pathOf("threads", id)}/steps/${step}`);
  return (
    <Dialog title={`What the model was sent for step ${step}`} wide onClose={onClose}>
      <div className="stack">
        <Loaded from={sent}>
          {({ model, instructions = "", messages, tools, outputSchema }) => (
            <>
              <dl className="value">
                <div>
                  <dt>model</dt>
                  <dd>{model}</dd>
                </div>
                <div>
                  <dt>instructions</dt>
                  <dd>
                    <Text>{instructions}</Text>
                  </dd>
                </div>
                {messages.map((message, index) => (
                  // biome-ignore lint/suspicious/noArrayIndexKey: a past step never changes.
                  <div key={index}>
                    <dt>{message.role}</dt>
                    <dd>
                      <Text>{message.text}</Text>
                      {message.role === "assistant" &&
                        message.calls.map(({ id: callId, tool, args }) => (
                          <p key={callId} className="mono">
                            {visible(`${tool}(${JSON.stringify(args)})`)}
                          </p>
                        ))}
                    </dd>
                  </div>
                ))}
              </dl>
              <details>
                <summary>Tools: {tools.map(({ name }) => name).join(", ") || "none"}</summary>
                <Code value={tools} />
              </details>
              {outputSchema && (
                <details>
                  <summary>Output schema</summary>
                  <Code value={outputSchema} />
                </details>
              )}
            </>
          )}
        </Loaded>
      </div>
    </Dialog>
  );
}
