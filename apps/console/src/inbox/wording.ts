import { type RequestView, type Verdict, visible } from "@holdpoint/core";

export function headline({ subject, kind, call }: RequestView): string {
  const tool = call?.tool;
  const plain = {
    question: "Question",
    doubt: `Did ${tool} take effect?`,
    approval: `Approve ${tool ?? "this"}?`,
  };
  return visible(subject || plain[kind]);
}

const longestTitle = 160;

/** The request's own words as a title, and the part of its message that the title leaves to be shown. */
export function leadOf(request: RequestView): { title: string; rest: string } {
  const { subject, kind, message } = request;
  const [, line = "", rest = ""] = /^\s*(.*)\s*([\s\S]*)/.exec(message) ?? [];
  const isTitle = !subject && kind !== "doubt" && line !== "" && line.length <= longestTitle;
  return isTitle ? { title: visible(line), rest } : { title: headline(request), rest: message };
}

const verbs: Record<Verdict["decision"], string> = {
  approve: "Approved",
  reject: "Rejected",
  answer: "Answered",
  retry: "Told to run again",
  done: "Marked as done",
  failed: "Marked as failed",
  expire: "Nobody answered in time",
};

export function sentenceOf({ decision, by, option, text, comment }: Verdict): string {
  const who = by.length > 0 ? ` by ${by.join(", ")}` : decision === "approve" ? " by default" : "";
  const said = [...new Set([option, text, comment].filter(Boolean))].join(". ");
  return visible(`${verbs[decision]}${who}${said ? `: ${said}` : ""}`);
}
