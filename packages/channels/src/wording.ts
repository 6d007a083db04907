import { type Json, type LetterContent, type RequestView, textOf, visible } from "@holdpoint/core";

// The wording that all channels share. It is plain text, which each channel must escape.

/** The title names the tenant, because one person may answer for several. */
export function titleOf(request: RequestView): string {
  return request.tenant === undefined ? topicOf(request) : `${topicOf(request)} (${request.tenant})`;
}

function topicOf({ subject, kind, call, agent = "An agent" }: RequestView): string {
  if (subject) return subject;
  if (kind === "question") return `${agent} has a question`;
  if (kind === "doubt") return `Did ${call?.tool} take effect?`;
  return call ? `Approve ${call.tool}?` : `${agent} needs an approval`;
}

/** Describes a request's current status or its outcome. */
export function outcomeOf({ status, verdict, votes, quorum, kind }: RequestView): string {
  if (status === "pending") return `${votes.length} of ${quorum} approvals so far.`;
  if (status === "expired") return "Expired: nobody answered in time.";
  if (status === "withdrawn") return "Withdrawn: an answer is no longer needed.";
  if (verdict?.by.length === 0) return "Approved: nobody objected in time.";
  const who = verdict?.by.filter((id) => id !== "link").join(", ");
  const said = [kind === "doubt" && verdict?.decision, verdict?.text ?? verdict?.option, verdict?.comment]
    .filter(Boolean)
    .join(": ");
  return `${status[0]?.toUpperCase()}${status.slice(1)}${who ? ` by ${who}` : ""}.${said ? `\n${said}` : ""}`;
}

/** The texts that explain why someone gets another notice of the same request. */
export const followUps = {
  reminder: "Reminder: this is still waiting for an answer.",
  edited: "A person has edited the arguments, so earlier approvals no longer count.",
};

/** Says what happens if nobody answers, and when. */
export function deadlineOf({ status, expiresAt, onTimeout }: RequestView): string | undefined {
  if (status !== "pending" || !expiresAt) return undefined;
  return `${onTimeout ? "Approved by default" : "Expires"} ${timeOf(expiresAt)}.`;
}

/** A notice carries no files, so it says that the page has some. */
export function filesNote({ files = [] }: RequestView): string | undefined {
  if (files.length === 0) return undefined;
  return files.length === 1
    ? "See its file on the page first"
    : `See its ${files.length} files on the page first`;
}

export function timeOf(iso: string): string {
  return `${iso.slice(0, 16).replace("T", " ")} UTC`;
}

export function pretty(value: Json): string {
  return visible(JSON.stringify(value, null, 2));
}

/** The buttons for a doubt. */
export const findings = { done: "It was done", failed: "It failed", retry: "Run it again" };

/** The instructions for answering with a typed reply. */
export function howToReply({ kind, options = [] }: RequestView): string {
  const names = options.map(({ name }) => name).join(", ");
  if (kind === "doubt") return "Reply with just DONE, FAILED or RETRY.";
  if (kind === "question")
    return names ? `Reply with your answer, or one of: ${names}.` : "Reply with your answer.";
  return `Reply with just YES to approve, or with "NO:" and your reason${names ? `, such as: ${names}` : ""}.`;
}

/** Renders a letter as text for a person. */
export function textOfLetter(content: LetterContent): string {
  switch (content.type) {
    case "text":
      return content.text;
    case "json":
      return JSON.stringify(content.body);
    case "request_settled":
      return outcomeOf(content.request);
    case "thread_ended": {
      const { status, output = "", id } = content.thread;
      if (status === "completed") return textOf(output).trim() || "Done.";
      // The error is left out, because it may quote a model provider and is meant for operators.
      return status === "cancelled"
        ? "This was cancelled."
        : `This could not be finished. An operator can see why in thread ${id}.`;
    }
  }
}
