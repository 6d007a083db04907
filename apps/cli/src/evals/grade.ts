import { cut, isJsonObject, type Json, type ThreadView, textOf } from "@holdpoint/core";
import type { TestCall } from "@holdpoint/testing/sandbox";
import { jsonIn } from "../files/record.ts";
import type { CaseFields } from "./cases.ts";

export type Ending = Pick<ThreadView, "status" | "output" | "error"> & {
  calls: TestCall[];
  /** The signals that the thread or its descendants wait for. */
  signals?: string[];
};

const maxLabelLength = 40;

/** Text is compared without regard to case or extra whitespace, and an object may have more fields than expected. */
export function matches(expected: Json, actual: Json | undefined): boolean {
  if (typeof expected === "string") {
    if (typeof actual === "string") return normalised(expected) === normalised(actual);
    // A CSV cell is always text, so the expected text may be the JSON of another type of value.
    const value = jsonIn(expected.trim());
    return value !== undefined && typeof value !== "string" && matches(value, actual);
  }
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return false;
    return expected.every((item, index) => matches(item, actual[index]));
  }
  if (!isJsonObject(expected)) return expected === actual;
  return (
    isJsonObject(actual) && Object.entries(expected).every(([key, value]) => matches(value, actual[key]))
  );
}

/** A workflow's own sleeps and questions are not calls of a tool. */
export function toolCalls(calls: readonly TestCall[]): TestCall[] {
  return calls.filter(({ tool }) => !tool.startsWith("step."));
}

/** Describes each way in which the thread differs from what the case expects. */
export function mismatchesOf(
  { expected, contains = [], calls, status }: CaseFields,
  ending: Ending,
): string[] {
  const { output, error } = ending;
  const found: string[] = [];
  const parts = [contains].flat();
  // A case that only checks calls also passes if the thread is still waiting, for example for an approval.
  const mayWait = expected === undefined && parts.length === 0;
  const allowed = status ? [status] : mayWait ? ["completed", "waiting"] : ["completed"];
  if (!allowed.includes(ending.status)) {
    const [signal] = ending.signals ?? [];
    const awaited = signal === undefined ? "a person" : `the signal "${signal}"`;
    const how = ending.status === "waiting" ? `waiting for ${awaited}` : ending.status;
    found.push(
      `expected the thread to be ${allowed[0]}, but it is ${how}${error ? `: ${error.message}` : ""}`,
    );
  } else {
    if (expected !== undefined && !matches(expected, output))
      found.push(`expected ${shown(expected)}, got ${shown(output)}`);
    for (const part of parts) {
      if (!normalised(textOf(output ?? "")).includes(normalised(part)))
        found.push(`expected ${shown(part)} within ${shown(output)}`);
    }
  }
  const made = toolCalls(ending.calls);
  const fits = calls?.every(
    ({ tool, args }, at) => tool === made[at]?.tool && (!args || matches(args, made[at]?.args)),
  );
  if (calls && (!fits || calls.length !== made.length)) {
    const withArgs = calls.some(({ args }) => args);
    const listed = (list: readonly { tool: string; args?: Json }[]): string =>
      list.map(({ tool, args }) => (withArgs && args ? `${tool} ${shown(args)}` : tool)).join(", ") || "none";
    found.push(`expected the calls ${listed(calls)}, got ${listed(made)}`);
  }
  return found;
}

/** If a case expects one short value, that value is its label, and `got` is what the thread produced instead. */
export function labelsOf(
  { expected, status, label }: CaseFields,
  ending: Ending,
): { label?: string; got?: string } {
  if (label !== undefined) return { label };
  let [wanted, actual] = [expected, ending.output];
  if (typeof wanted === "string" && wanted.startsWith("{")) wanted = jsonIn(wanted) ?? wanted;
  const [only, ...others] = isJsonObject(wanted) ? Object.entries(wanted) : [];
  if (only && others.length === 0)
    [wanted, actual] = [only[1], isJsonObject(actual) ? actual[only[0]] : actual];
  const own = status && status !== "completed" ? `(${status})` : labelFrom(wanted);
  if (own === undefined) return {};
  if (ending.status !== "completed") return { label: own, got: `(${ending.status})` };
  if (wanted === undefined) return { label: own, got: "(completed)" };
  return { label: own, got: matches(wanted, actual) ? own : (labelFrom(actual) ?? "(no label)") };
}

function labelFrom(value: Json | undefined): string | undefined {
  if (value === undefined || typeof value === "object") return undefined;
  const text = normalised(String(value));
  return text !== "" && text.length <= maxLabelLength ? text : undefined;
}

function normalised(text: string): string {
  return text.normalize().trim().replace(/\s+/g, " ").toLowerCase();
}

function shown(value: Json | undefined): string {
  return value === undefined ? "nothing" : cut(JSON.stringify(value), 300);
}
