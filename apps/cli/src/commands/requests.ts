import { interpret, outcomeOf } from "@holdpoint/channels";
import { callRoute } from "@holdpoint/client";
import {
  type AnswerBody,
  answerBody,
  HoldpointError,
  isRefusal,
  type JsonObject,
  type RequestView,
} from "@holdpoint/core";
import { commandLine, connect, readList } from "../process/connect.ts";
import { type Use, wholeId } from "../process/whole-id.ts";
import { askInTerminal, editedArgs } from "../terminal/ask.ts";
import { describeEdit } from "../terminal/describe-edit.ts";
import { type Output, oneLine, printItem, printList, timeOf } from "../terminal/print.ts";

export async function list({
  status,
  thread,
  limit,
  json,
}: Output & { status: string; thread?: string; limit: number }): Promise<void> {
  // A thread that does not exist simply has no requests, and an approver's key cannot look threads up.
  const threadId =
    thread &&
    (await wholeId("thread", thread, "act").catch((error) =>
      isRefusal(error, "not_found") || isRefusal(error, "forbidden") ? thread : Promise.reject(error),
    ));
  const query = { status: status === "all" ? undefined : status, threadId };
  printList(
    await readList<RequestView>("/v1/requests", query, limit),
    { json },
    `No ${query.status ?? "such"} requests.`,
    {
      id: ({ id }) => id,
      kind: ({ kind }) => kind,
      status: ({ status, delivery, revision }) =>
        [
          status,
          status === "pending" && delivery === "failed" && "reached nobody",
          revision > 0 && `revision ${revision}`,
        ]
          .filter(Boolean)
          .join(", "),
      asked: ({ createdAt }) => timeOf(createdAt),
      about: ({ call, message }) => (call ? `${call.tool} ${JSON.stringify(call.args)}` : message),
    },
  );
}

async function requestAt(given: string, use: Use): Promise<RequestView> {
  const id = await wholeId("request", given, use);
  return callRoute(connect().transport, `/v1/requests/${encodeURIComponent(id)}`);
}

export async function show(given: string, output: Output): Promise<void> {
  const request = await requestAt(given, output.json ? "act" : "show");
  const { id, kind, status, call, originalArgs, editable, votes, quorum, expiresAt, deliveries } = request;
  const isPending = status === "pending";
  printItem(request, output, {
    id,
    kind,
    status: isPending ? status : outcomeOf(request),
    agent: request.agent,
    thread: request.threadId,
    subject: request.subject,
    message: request.message,
    files: request.files?.map(({ name, id }) => `${name} (${id})`).join("\n"),
    call: call && `${call.tool} ${JSON.stringify(call.args, null, 2)}`,
    edited: originalArgs === undefined ? undefined : describeEdit(originalArgs, call?.args),
    revision: request.revision || undefined,
    editable: editable && (editable.join(", ") || "nothing"),
    options: request.options?.map(({ name }) => name).join(", "),
    schema: request.schema,
    from: `${request.from?.join(", ") ?? "any approver"}${quorum > 1 ? `, of whom ${quorum} must approve` : ""}`,
    votes: votes
      .map(({ by, via, at, comment }) =>
        oneLine(`${by}, via ${via}, ${timeOf(at)}${comment ? `: ${comment}` : ""}`),
      )
      .join("\n"),
    notices: deliveries
      .map(({ humanId, channel, status, error }) =>
        oneLine([humanId, channel, status, error].filter(Boolean).join(", ")),
      )
      .join("\n"),
    asked: timeOf(request.createdAt),
    expires: isPending
      ? expiresAt && `${timeOf(expiresAt)}${request.onTimeout ? ", and then approves itself" : ""}`
      : undefined,
    settled: request.settledAt && timeOf(request.settledAt),
  });
}

interface AnswerOptions extends Output {
  as?: string;
  comment?: string;
  args?: JsonObject;
  option?: string;
  result?: string;
  revision?: number;
}

export async function answer(
  givenId: string,
  words: string | undefined,
  { json, as, args, comment, option, result, revision }: AnswerOptions,
): Promise<void> {
  const request = await requestAt(givenId, "act");
  const { id } = request;
  if (request.status !== "pending")
    throw new HoldpointError("already_settled", `This request is already ${request.status}.`);

  let body: AnswerBody;
  if (words === undefined && option === undefined) {
    if (args || comment || result)
      throw new HoldpointError("wrong_usage", "Give the decision too, such as approve or reject.");
    body = { ...(await askInTerminal(request)), revision: request.revision };
  } else if (request.kind === "question") {
    body = { comment, option, result, revision, text: words };
  } else {
    const said = decisionIn(request, words ?? "reject");
    body = {
      decision: said.decision,
      comment: comment ?? said.comment,
      option: option ?? said.option,
      result: result ?? said.result,
      args: args && editedArgs(request.call, args),
      // The command has not shown the request, so the answer is for revision 0 unless --revision names another.
      revision: revision ?? 0,
    };
  }
  const answered = await connect()
    .client.answer(id, { ...body, as })
    .catch((error: unknown) => {
      if (!isRefusal(error, "outdated")) throw error;
      const advice = `Run \`${commandLine(`answer ${id}`)}\` to see them, or give the --revision that \`holdpoint requests\` showed you.`;
      throw new HoldpointError(
        "outdated",
        `Someone has edited the arguments, so nothing was approved. ${advice}`,
      );
    });
  printItem(answered, { json }, { request: id, outcome: outcomeOf(answered as RequestView) });
}

const letters = new Map([
  ["y", "yes"],
  ["n", "no"],
]);

/** Reads the API's own words, and otherwise the same words as every channel. */
function decisionIn(request: RequestView, words: string): AnswerBody {
  const decision = answerBody.shape.decision.safeParse(words.toLowerCase()).data;
  const said = decision ? { decision } : interpret(request, letters.get(words.toLowerCase()) ?? words);
  if (said) return said;
  const choices = request.kind === "doubt" ? "done, failed or retry" : "yes or no";
  throw new HoldpointError(
    "invalid_answer",
    `"${oneLine(words)}" is no clear decision, so nothing was decided. Answer ${choices}.`,
  );
}
