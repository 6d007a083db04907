import type { Json, Manifest, ThreadView } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { send } from "../data/http.ts";
import { go, linkTo } from "../data/route.ts";
import { SchemaField } from "../form/schema-field.tsx";
import { Dialog, FormDialog } from "../parts/dialog.tsx";
import { Field } from "../parts/field.tsx";
import { Empty } from "../parts/states.tsx";
import { metadataIn } from "./metadata.ts";

interface StartProps {
  agents: Manifest[];
  preferred?: string;
  onClose(): void;
}

export function StartDialog({ agents, preferred, onClose }: StartProps): ReactNode {
  const [name, setName] = useState(preferred);
  const [inputs, setInputs] = useState(new Map<string, Json | undefined>());
  const agent = agents.find((one) => one.name === name) ?? agents[0];
  if (!agent) {
    return (
      <Dialog title="New thread" onClose={onClose}>
        <Empty icon="fleet" title="No worker has published an agent">
          Start one with <code>holdpoint worker</code>.
        </Empty>
      </Dialog>
    );
  }
  // Each agent with an input schema keeps its own draft input. All agents that take plain text share one.
  const slot = agent.input ? agent.name : "";
  const input = inputs.get(slot);

  const start = async (
    { metadata = "", priority }: Record<string, string | undefined>,
    key: string,
  ): Promise<void> => {
    const { fields, rest } = metadataIn(metadata);
    if (rest) throw new Error(`Write metadata as name=value, which "${rest}" is not.`);
    const task = { agent: agent.name, input: input ?? {}, metadata: fields, priority };
    go(linkTo("threads", (await send<ThreadView>("POST", "v1/threads", task, key)).id));
  };

  return (
    <FormDialog title="New thread" verb="Start" onClose={onClose} onSubmit={start}>
      <Field label="Agent" hint={agent.description}>
        <select value={agent.name} onChange={(event) => setName(event.target.value)}>
          {agents.map((one) => (
            <option key={one.name}>{one.name}</option>
          ))}
        </select>
      </Field>
      <SchemaField
        key={slot}
        label="Input"
        schema={agent.input ?? { type: "string" }}
        value={input}
        required
        onChange={(value) => setInputs(new Map(inputs).set(slot, value))}
      />
      <Field label="Metadata" hint="optional">
        <input name="metadata" placeholder="customer=c7, plan=pro" autoComplete="off" />
      </Field>
      <Field label="Priority">
        <select name="priority" defaultValue="normal">
          <option>high</option>
          <option>normal</option>
          <option>low</option>
        </select>
      </Field>
    </FormDialog>
  );
}
