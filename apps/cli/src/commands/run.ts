import { setTimeout as sleep } from "node:timers/promises";
import { type Client, callRoute, type ThreadHandle, type Transport } from "@holdpoint/client";
import { HoldpointError, hasEnded, isRefusal, type Json, type Manifest, messageOf } from "@holdpoint/core";
import { parseExactly } from "../files/exact-json.ts";
import { openFile } from "../files/open-file.ts";
import { commandLine, connect } from "../process/connect.ts";
import { askInTerminal } from "../terminal/ask.ts";
import { explainWaits, hintsOfFamily } from "../terminal/explain-waits.ts";
import { narrate, narrateUntilAtRest } from "../terminal/narrate.ts";
import { type Output, oneLine } from "../terminal/print.ts";

const pollMs = 200;
const stillWaitingExitCode = 3;

interface RunOptions extends Output {
  metadata?: Record<string, string>;
  requester?: string;
  file?: string[];
  ask: boolean;
  follow?: boolean;
}

export async function run(
  agent: string,
  text: string,
  { metadata, requester, file, ask, follow, json }: RunOptions,
): Promise<void> {
  const files = file?.map(openFile);
  const { client, transport } = connect();
  const manifest = await callRoute<Manifest>(transport, `/v1/agents/${encodeURIComponent(agent)}`).catch(
    () => undefined,
  );
  const thread = await client.start(agent, inputFor(manifest, text), { metadata, requester, files });
  console.error(`Thread ${thread.id}. Ctrl-C leaves it running.`);

  const done = new AbortController();
  try {
    if (!ask && !follow) {
      const following = [
        narrateUntilAtRest(thread, { json }, done.signal),
        explainWaits(transport, thread.id, done.signal),
      ];
      if (!(await Promise.race(following))) await leaveWaiting(transport, thread);
      return;
    }
    // With --json a program reads standard output, so requests are left to be answered elsewhere.
    const asking = ask && !json ? askEach(client, thread, done.signal) : new Promise(() => {});
    await Promise.race([
      narrate(thread, { json }, done.signal),
      asking,
      explainWaits(transport, thread.id, done.signal),
    ]);
  } catch (error) {
    if (!isRefusal(error, "cancelled")) throw error;
    console.error(`${error.message} The thread still waits: see \`${commandLine("requests")}\`.`);
    process.exitCode = stillWaitingExitCode;
  } finally {
    done.abort();
  }
}

async function leaveWaiting(transport: Transport, thread: ThreadHandle): Promise<void> {
  const answers = (await thread.requests()).map(({ id }) => `Answer it with: ${commandLine(`answer ${id}`)}`);
  for (const hint of [...answers, ...(await hintsOfFamily(transport, thread.id))])
    console.error(oneLine(hint));
  console.error(`The thread has not ended. Follow it with: ${commandLine(`threads tail ${thread.id}`)}`);
  process.exitCode = stillWaitingExitCode;
}

/** Parses the text as JSON if the agent's input schema expects something other than a string. */
function inputFor(manifest: Manifest | undefined, text: string): Json {
  if (!manifest?.input || manifest.input.type === "string") return text;
  try {
    return parseExactly(text);
  } catch (error) {
    if (error instanceof RangeError) throw new HoldpointError("invalid", error.message);
    if (manifest.input.type === undefined) return text;
    throw new HoldpointError(
      "invalid",
      `${manifest.name} takes JSON, and this is not (${messageOf(error)}).`,
    );
  }
}

/** Asks each of the thread's requests in the terminal. It never resolves: the command ends when the thread does. */
async function askEach(client: Client, thread: ThreadHandle, signal: AbortSignal): Promise<never> {
  const answered = new Set<string>();
  const keyOf = ({ id, revision }: { id: string; revision: number }): string => `${id} ${revision}`;
  for (;;) {
    const { status } = await thread.wait({ signal });
    // This pause also lets the narrator print the request before the prompt appears.
    await sleep(pollMs, undefined, { signal });
    const request = hasEnded(status)
      ? undefined
      : (await thread.requests()).find((one) => !answered.has(keyOf(one)));
    if (!request) continue;
    try {
      answered.add(keyOf(await client.answer(request, await askInTerminal(request))));
    } catch (error) {
      if (!isRefusal(error) || error.code === "cancelled") throw error;
      console.error(error.message);
      if (error.code === "forbidden") answered.add(keyOf(request));
    }
  }
}
