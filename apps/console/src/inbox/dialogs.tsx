import {
  type AnswerBody,
  isJsonObject,
  type Json,
  type JsonObject,
  type RequestView,
  visible,
} from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { Diff } from "../form/diff.tsx";
import { SchemaField } from "../form/schema-field.tsx";
import { FormDialog } from "../parts/dialog.tsx";
import { Field } from "../parts/field.tsx";
import { unpacked } from "../parts/format.ts";
import { Text } from "../parts/value.tsx";
import { CallCard } from "./call-card.tsx";
import { headline } from "./wording.ts";

interface Props {
  request: RequestView;
  answer(body: AnswerBody): Promise<void>;
  onClose(): void;
}

export function Subject({ request }: { request: RequestView }): ReactNode {
  return (
    <>
      <Text>{request.message}</Text>
      <CallCard request={request} />
    </>
  );
}

function Comment({ focus }: { focus?: true }): ReactNode {
  return (
    <Field label="Comment for the agent" hint="optional">
      <input name="comment" autoComplete="off" data-focus={focus} />
    </Field>
  );
}

function Options({ request: { options = [] }, legend }: { request: RequestView; legend: string }): ReactNode {
  if (options.length === 0) return null;
  return (
    <fieldset>
      <legend>{legend}</legend>
      {options.map(({ name, title = name, description = "" }) => (
        <label key={name} className="option">
          <input type="radio" name="option" value={name} data-focus />
          {visible(title)} <small>{visible(description)}</small>
        </label>
      ))}
    </fieldset>
  );
}

export function ApproveDialog({ request, answer, onClose }: Props): ReactNode {
  return (
    <FormDialog
      title={headline(request)}
      verb="Approve"
      onClose={onClose}
      onSubmit={({ comment }) => answer({ decision: "approve", comment })}
    >
      <Subject request={request} />
      <Comment />
    </FormDialog>
  );
}

export function RejectDialog({ request, answer, onClose }: Props): ReactNode {
  return (
    <FormDialog
      title="Reject this?"
      verb="Reject"
      look="danger"
      onClose={onClose}
      onSubmit={({ comment, option }) => answer({ decision: "reject", comment, option })}
    >
      <Subject request={request} />
      <Options request={request} legend="Why?" />
      <Comment focus />
    </FormDialog>
  );
}

export function EditDialog({ request, answer, onClose, schema }: Props & { schema: JsonObject }): ReactNode {
  const before = request.call?.args;
  const [args, setArgs] = useState(before);
  async function approve({ comment }: { comment?: string }): Promise<void> {
    if (!isJsonObject(args)) throw new Error("The arguments must be a JSON object.");
    await answer({ decision: "approve", args, comment });
  }
  return (
    <FormDialog
      title={visible(`Edit ${request.call?.tool}`)}
      verb="Approve with changes"
      onClose={onClose}
      onSubmit={approve}
    >
      <SchemaField
        label="Arguments"
        schema={schema}
        editable={request.editable}
        value={args}
        required
        onChange={setArgs}
      />
      <section aria-label="Changes">
        <h3>Changes</h3>
        <Diff before={before} after={args} />
        {request.quorum > 1 && <p className="soft">After an edit, the others have to approve again.</p>}
      </section>
      <Comment />
    </FormDialog>
  );
}

export function AnswerDialog({ request, answer, onClose }: Props): ReactNode {
  const { schema, options = [] } = request;
  const [value, setValue] = useState<Json>();
  const text = value === undefined ? undefined : schema ? JSON.stringify(value) : String(value);
  return (
    <FormDialog
      title={headline(request)}
      verb="Send"
      onClose={onClose}
      onSubmit={({ option }) => answer({ text, option })}
    >
      <Text>{request.message}</Text>
      <Options request={request} legend="Pick an answer, or write your own" />
      <SchemaField
        label="Your answer"
        schema={schema ?? { type: "string" }}
        value={value}
        required={options.length === 0}
        onChange={setValue}
      />
    </FormDialog>
  );
}

export const doubts = { done: "It was done", failed: "It failed", retry: "Run it again" };

const consequences = {
  done: "The agent is told that the call succeeded. Nothing is run.",
  failed: "The agent is told that the call failed. Nothing is run.",
  retry: "The call runs again. If it did take effect the first time, it may take effect twice.",
};

export function DoubtDialog({
  request,
  answer,
  onClose,
  decision,
}: Props & { decision: keyof typeof doubts }): ReactNode {
  return (
    <FormDialog
      title={headline(request)}
      verb={doubts[decision]}
      onClose={onClose}
      onSubmit={({ result }) => answer({ decision, result: result && unpacked(result) })}
    >
      <Subject request={request} />
      <p>{consequences[decision]}</p>
      {decision === "done" && (
        <Field label="What was the result?" hint="optional">
          <input name="result" autoComplete="off" data-focus />
        </Field>
      )}
    </FormDialog>
  );
}
