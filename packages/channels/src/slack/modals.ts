import {
  type AnswerBody,
  isTooDeep,
  jsonObject,
  messageOf,
  type RequestView,
  visible,
} from "@holdpoint/core";
import type { KnownBlock, ModalView } from "@slack/web-api";
import { z } from "zod";
import { findings, titleOf } from "../wording.ts";
import { code, fit, label, paragraph } from "./blocks.ts";
import { argumentsOf, fieldLength } from "./request-message.ts";

export const modalName = z.enum(["reject", "edit", "answer", "done", "failed"]);
export type ModalName = z.infer<typeof modalName>;

const wording: Record<ModalName, { title: string; submit: string; field: string; optional: boolean }> = {
  reject: { title: "Reject", submit: "Reject", field: "What should the agent know?", optional: true },
  edit: { title: "Edit and approve", submit: "Approve", field: "Arguments, as JSON", optional: false },
  answer: { title: "Answer", submit: "Send", field: "Your answer", optional: false },
  done: { title: findings.done, submit: "Send", field: "What was the result?", optional: true },
  failed: { title: findings.failed, submit: "Send", field: "What happened?", optional: true },
};

/** The name of the single input in each modal. Slack also shows a refusal at that input. */
export const field = "field";

export function modalFor(name: ModalName, request: RequestView, metadata: string): ModalView {
  const { title, submit, field: prompt, optional } = wording[name];
  const about = request.kind === "question" ? request.message : titleOf(request);
  const blocks: KnownBlock[] = [paragraph(fit(visible(about), 2_000) || title)];
  if (name === "edit" && request.editable)
    blocks.push(paragraph(fit(visible(`Only ${request.editable.join(", ")} can be edited.`), 2_000)));
  if (request.schema)
    blocks.push(paragraph("It has to fit this schema:"), code(fit(JSON.stringify(request.schema), 2_000)));
  blocks.push({
    type: "input",
    block_id: field,
    label: label(prompt),
    optional,
    element: {
      type: "plain_text_input",
      action_id: field,
      multiline: true,
      max_length: fieldLength,
      initial_value: name === "edit" ? argumentsOf(request) : undefined,
    },
  });
  return {
    type: "modal",
    callback_id: name,
    private_metadata: metadata,
    title: label(title),
    submit: label(submit),
    blocks,
  };
}

export function readModal(name: ModalName, typed: string): AnswerBody | { problem: string } {
  const text = typed.trim();
  if (name === "answer") return { text };
  if (name === "done") return { decision: name, result: text || undefined };
  if (name !== "edit") return { decision: name, comment: text || undefined };
  try {
    const value: unknown = JSON.parse(text);
    const args = isTooDeep(value) ? undefined : jsonObject.safeParse(value).data;
    return args ? { decision: "approve", args } : { problem: "Give a JSON object, in { and }." };
  } catch (error) {
    return { problem: `This is not JSON: ${messageOf(error)}.` };
  }
}
