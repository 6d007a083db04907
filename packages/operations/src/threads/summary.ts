import { audienceOf, type ThreadView } from "@holdpoint/core";
import { loadTask, type Store } from "@holdpoint/store";

const taskLength = 200;
const childrenCounted = 100;
const requestsShown = 3;

export async function withSummary({ records, lists }: Store, thread: ThreadView): Promise<ThreadView> {
  const { id: threadId, status } = thread;
  const mayWait = status !== "completed" && status !== "cancelled";
  const [task, children, pending] = await Promise.all([
    loadTask(records, threadId),
    lists.childIds(threadId, childrenCounted),
    mayWait
      ? lists.requests({ threadId, status: "pending", order: "oldest", limit: requestsShown })
      : undefined,
  ]);
  const requests = (pending?.data ?? []).map((request) => {
    return { id: request.id, kind: request.kind, tool: request.call?.tool, from: audienceOf(request) };
  });
  const line = [...(/\S.*/.exec(task)?.[0] ?? "")].slice(0, taskLength).join("");
  return { ...thread, summary: { task: line.trimEnd(), children: children.length, requests } };
}
