import { type BulkAction, type BulkBody, type BulkResult, HoldpointError, limits } from "@holdpoint/core";
import { connect } from "../process/connect.ts";
import { wholeId } from "../process/whole-id.ts";
import { confirm } from "../terminal/ask.ts";
import { type Output, oneLine, printJson, printList } from "../terminal/print.ts";
import { control, type ThreadFilter } from "./threads.ts";

interface BulkOptions extends Output, ThreadFilter {
  all?: boolean;
  preview?: boolean;
  yes?: boolean;
}

const maxThreads = 10_000;
const pastTense = { resume: "resumed", cancel: "cancelled" };

/** Resumes or cancels the threads that are named, or those that a filter finds. A filter's are shown first. */
export async function changeThreads(
  action: BulkAction,
  given: string[],
  options: BulkOptions,
): Promise<void> {
  const { agent, status, metadata, search, all, preview, yes, json } = options;
  const filter = { agent, status, metadata, search };
  const hasFilter = all || Object.values(filter).some((value) => value !== undefined);
  if (hasFilter === given.length > 0)
    throw new HoldpointError(
      "wrong_usage",
      "Give either ids, or a filter such as --status failed, or --all.",
    );
  if (given[0] !== undefined && given.length === 1 && !preview) return control(action, given[0], { json });

  let ids: string[] = [];
  for (const id of given) ids.push(await wholeId("thread", id, "act"));
  if (hasFilter || preview) {
    const found = hasFilter ? await previewFilter(action, filter) : await send({ action, preview }, ids);
    ids = found.filter(({ outcome }) => outcome === "ready").map(({ id }) => id);
    if (!json || !yes || preview) printPreview(found, { json });
    if (preview) return console.error(`${ids.length} thread(s) would be ${pastTense[action]}.`);
    if (
      ids.length > 0 &&
      !yes &&
      !(
        process.stdin.isTTY &&
        !json &&
        (await confirm(`${ids.length} thread(s) will be ${pastTense[action]}. Go on?`))
      )
    )
      throw new HoldpointError(
        "cancelled",
        `Nothing was changed. To ${action} these ${ids.length} thread(s), add --yes.`,
      );
  }

  const results = await send({ action }, ids);
  const left = results.filter(({ outcome }) => outcome !== "done");
  if (json) printJson(results);
  else {
    for (const { id, reason } of left)
      console.error(oneLine(`${id} was not ${pastTense[action]}. ${reason}`));
    console.log(`${results.length - left.length} ${pastTense[action]}.`);
  }
  if (left.length > 0) process.exitCode = 1;
}

async function previewFilter(action: BulkAction, filter: ThreadFilter): Promise<BulkResult[]> {
  const found: BulkResult[] = [];
  for (let cursor: string | null | undefined; cursor !== null; ) {
    if (found.length >= maxThreads) {
      console.error(`These are the oldest ${found.length} that match. Run the command again for the rest.`);
      break;
    }
    const page = await connect().client.bulk({ action, filter, cursor, preview: true });
    found.push(...page.data);
    cursor = page.next;
  }
  return found;
}

async function send(body: BulkBody, ids: string[]): Promise<BulkResult[]> {
  const results: BulkResult[] = [];
  for (let from = 0; from < ids.length; from += limits.pageSize)
    results.push(
      ...(await connect().client.bulk({ ...body, ids: ids.slice(from, from + limits.pageSize) })).data,
    );
  return results;
}

function printPreview(found: BulkResult[], output: Output): void {
  printList(found, output, "No thread matches.", {
    id: ({ id }) => id,
    agent: ({ thread }) => thread?.agent,
    status: ({ thread }) => thread?.status,
    task: ({ thread }) => thread?.summary?.task,
    skipped: ({ reason }) => reason,
  });
}
