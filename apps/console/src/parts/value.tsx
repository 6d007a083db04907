import { cut, isJsonObject, type Json, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Icon } from "./icon.tsx";

const maxTableDepth = 3;
const maxRows = 100;

/** Shows untrusted text literally, with its line breaks kept and its hidden characters escaped. */
export function Text({ children }: { children: string }): ReactNode {
  return <span className="text">{visible(children)}</span>;
}

export function Code({ value }: { value: Json }): ReactNode {
  return <code className="text">{visible(JSON.stringify(value, null, 2))}</code>;
}

export function Locked(): ReactNode {
  return (
    <span className="locked" role="img" aria-label="locked" title="This cannot be edited">
      <Icon name="lock" />
    </span>
  );
}

/**
 * Shows any JSON value in full, because what a person approves must never be truncated. With `editable`, all other
 * fields are marked as locked.
 */
export function Value({
  value,
  depth = 0,
  editable,
}: {
  value: Json;
  depth?: number;
  editable?: string[];
}): ReactNode {
  if (typeof value === "string" && value.trim() !== "") return <Text>{value}</Text>;
  const rows = typeof value === "object" && value !== null ? Object.entries(value) : [];
  if (rows.length === 0 || rows.length > maxRows || depth >= maxTableDepth) return <Code value={value} />;
  return (
    <dl className={Array.isArray(value) ? "value list" : "value"}>
      {rows.map(([name, inner], index) => (
        <div key={name}>
          <dt>
            {Array.isArray(value) ? index + 1 : visible(name)}
            {editable && !editable.includes(name) && <Locked />}
          </dt>
          <dd>
            <Value value={inner} depth={depth + 1} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** Returns a short, one-line preview of a value, for use in lists. */
export function preview(value: Json | undefined): string {
  const text = (inner: Json = ""): string => (typeof inner === "string" ? inner : JSON.stringify(inner));
  const parts =
    isJsonObject(value) && Object.entries(value).map(([name, inner]) => `${name}: ${text(inner)}`);
  return visible(cut(parts ? parts.join(" · ") : text(value), 300));
}
