import { outcomeOf } from "@holdpoint/channels";
import { callRoute } from "@holdpoint/client";
import {
  type AnswerBody,
  HoldpointError,
  isRefusal,
  type JsonObject,
  type RequestView,
} from "@holdpoint/core";
import { connect, readList } from "../process/connect.ts";
import { askInTerminal, editedArgs } from "../terminal/ask.ts";
import { type Output, printItem, printList, timeOf } from "../terminal/print.ts";

export async function list({
  status,
  thread,
  limit,
  json,
}: Output & { status: string; thread?: string; limit: number }): Promise<void> {
  const query = { status: status === "all" ? undefined : status, threadId: thread };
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

interface AnswerOptions extends Output {
  comment?: string;
  args?: JsonObject;
  option?: string;
  result?: string;
  revision?: number;
}

export async function answer(
  id: string,
  words: string | undefined,
  { json, args, ...given }: AnswerOptions,
): Promise<void> {
  const { client, transport } = connect();
  const request = await callRoute<RequestView>(transport, `/v1/requests/${encodeURIComponent(id)}`);
  if (request.status !== "pending")
    throw new HoldpointError("already_settled", `This request is already ${request.status}.`);

  let body: AnswerBody;
  if (words === undefined && given.option === undefined) {
    if (args || given.comment || given.result)
      throw new HoldpointError("wrong_usage", "Give the decision too, such as approve or reject.");
    body = { ...(await askInTerminal(request)), revision: request.revision };
  } else if (request.kind === "question") {
    body = { ...given, text: words };
  } else {
    const decision = (words?.toLowerCase() ?? "reject") as AnswerBody["decision"];
    // The command has not shown the request, so the answer is for revision 0 unless --revision names another.
    body = { revision: 0, ...given, args: args && editedArgs(request.call, args), decision };
  }
  const answered = await client.answer(id, body).catch((error: unknown) => {
    if (!isRefusal(error, "outdated")) throw error;
    const advice = `Run \`holdpoint answer ${id}\` to see them, or give the --revision that \`holdpoint requests\` showed you.`;
    throw new HoldpointError(
      "outdated",
      `Someone has edited the arguments, so nothing was approved. ${advice}`,
    );
  });
  printItem(answered, { json }, { request: id, outcome: outcomeOf(answered as RequestView) });
}
