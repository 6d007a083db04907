import { type RequestContext, visible } from "@holdpoint/core";
import { Fragment, type ReactNode } from "react";
import { unpacked } from "../parts/format.ts";
import { Moment } from "../parts/moment.tsx";
import { preview, Text, Value } from "../parts/value.tsx";

const kinds = {
  task: { icon: "message", title: "Task" },
  message: { icon: "message", title: "Message" },
  text: { icon: "model", title: "Agent" },
} as const;

export function LeadUp({ context: { entries, shortened } }: { context: RequestContext }): ReactNode {
  return (
    <section>
      <h3>What led here</h3>
      <ol className="timeline">
        {entries.map(({ at, type, text, tool = "", result, error }, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: entries have no ids, and no state.
          <Fragment key={index}>
            {type === "call" ? (
              <Moment
                icon="call"
                at={at}
                title={<code>{visible(tool)}</code>}
                aside={preview(unpacked(text))}
              >
                {result !== undefined && <Value value={unpacked(result)} />}
                {error !== undefined && <p className="urgent text">{visible(error)}</p>}
              </Moment>
            ) : (
              <Moment {...kinds[index === 0 ? "task" : type]} at={at}>
                <Text>{text}</Text>
              </Moment>
            )}
            {index === 0 && shortened && <Moment icon="note" aside="Earlier steps are left out." />}
          </Fragment>
        ))}
      </ol>
    </section>
  );
}
