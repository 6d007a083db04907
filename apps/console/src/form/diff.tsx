import { differences, type Json, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Value } from "../parts/value.tsx";

export function Diff({ before, after }: { before: Json | undefined; after: Json | undefined }): ReactNode {
  const found = differences(before, after);
  if (found.length === 0) return <p className="soft">Nothing is changed.</p>;
  return (
    <dl className="value diff">
      {found.map((one) => (
        <div key={JSON.stringify(one.path)}>
          <dt>{visible(one.path.join(".")) || "value"}</dt>
          <dd>
            {one.before !== undefined && (
              <del>
                <Value value={one.before} />
              </del>
            )}
            {one.after !== undefined && (
              <ins>
                <Value value={one.after} />
              </ins>
            )}
          </dd>
        </div>
      ))}
    </dl>
  );
}
