import {
  type FileRef,
  forkLog,
  HoldpointError,
  type Json,
  type Manifest,
  type Route,
  replay,
  sameJson,
  startOf,
  type Task,
  type ThreadChange,
  type ThreadEvent,
  type ThreadView,
  viewOfThread,
} from "@holdpoint/core";
import { clock, newCallId, type Store, schemaViolation, threadIdFor } from "@holdpoint/store";
import { holdFiles } from "../files.ts";
import { type ById, defineOperation, type Idempotent, nameOf, type Services } from "../operation.ts";

/** A thread that has been started, now or by an earlier call with the same id or idempotency key. */
export interface Started {
  thread: ThreadView;
  /** The length of its log. */
  version: number;
  created: boolean;
  /** Its log, if it was started now. */
  events?: readonly ThreadEvent[];
}

interface Start extends Task, Idempotent {
  /** The routes of the conversation that the task comes from. */
  replyTo?: Route[];
}

export const startThread = defineOperation({
  roles: ["producer"],
  async run(
    { store, channels }: Pick<Services, "store" | "channels">,
    caller,
    start: Start,
  ): Promise<Started> {
    const {
      id,
      agent,
      input,
      metadata = {},
      priority = "normal",
      callback,
      idempotencyKey,
      replyTo = [],
    } = start;
    if (callback) channels.readAddress("webhook", callback);
    const { concurrency } = await checkInput(store, start);
    const threadId = id ?? threadIdFor(idempotencyKey);
    const routes = callback === undefined ? replyTo : [...replyTo, { channel: "webhook", address: callback }];
    const files = start.files && (await holdFiles(store, threadId, start.files));
    const change = startOf({
      type: "thread_started",
      at: clock.now(),
      threadId,
      agent,
      input,
      files,
      metadata,
      priority,
      requester: caller.humanId ?? start.requester,
      replyTo: routes.length > 0 ? routes : undefined,
      trace: start.traceparent,
      needsPlace: concurrency === undefined ? undefined : true,
    });
    // If the id is given, the idempotency key is stored with the thread, so that a message sent with the same key
    // counts as a duplicate.
    if (await store.threads.create(change, id === undefined ? undefined : idempotencyKey))
      return created(change);

    const [first] = await store.threads.events(threadId, 0, 1);
    if (
      first?.type === "thread_started" &&
      first.agent === agent &&
      sameJson(first.input, input) &&
      lookAlike(first.files, files)
    )
      return existing(store, threadId);
    const what = id === undefined ? "idempotency key" : "id";
    throw new HoldpointError(
      "conflict",
      `This ${what} was already used for a different task. Use a new one.`,
    );
  },
});

/** A producer that repeats a start may have uploaded its files again, so their ids are not compared. */
function lookAlike(a: FileRef[] = [], b: FileRef[] = []): boolean {
  return (
    a.length === b.length &&
    a.every(({ name, size }, index) => b[index]?.name === name && b[index]?.size === size)
  );
}

interface Fork extends ById, Idempotent {
  /** The last event to copy, counted from 1. By default the last that there is. */
  at?: number;
  input?: Json;
  requester?: string;
}

export const forkThread = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, caller, { id, at, idempotencyKey, ...given }: Fork): Promise<Started> {
    await store.threads.get(id);
    const log = await store.threads.events(id);
    if (at !== undefined && at > log.length) {
      throw new HoldpointError(
        "invalid",
        `This thread has ${log.length} events: give an \`at\` from 1 to ${log.length}.`,
      );
    }
    const threadId = threadIdFor(idempotencyKey && `fork ${id} ${idempotencyKey}`);
    const events = forkLog(log, {
      ...given,
      threadId,
      at: clock.now(),
      seq: at ?? log.length,
      by: nameOf(caller),
      newCallId,
    });
    const state = replay(events);
    await holdFiles(
      store,
      threadId,
      state.files?.map((file) => file.id),
    );
    // The requests and children in the copied events belong to the original, so none is created for the fork.
    const change = { type: "thread", before: { state, version: 0 }, after: state, events } as const;
    return (await store.threads.create(change)) ? created(change) : existing(store, threadId);
  },
});

function created({ after, events }: ThreadChange): Started {
  return { thread: viewOfThread(after, false), version: events.length, created: true, events };
}

async function existing(store: Store, id: string): Promise<Started> {
  const { state, version, owned } = await store.threads.get(id);
  return { thread: viewOfThread(state, owned), version, created: false };
}

const manifestKeptMs = 1_000;
/** Keeps the manifests of agents without an input schema for a moment, which saves most starts a round trip. */
const keptManifests = new WeakMap<Store, Map<string, { manifest: Manifest; until: number }>>();

async function checkInput(store: Store, { agent, input }: Task): Promise<Manifest> {
  const kept = keptManifests.get(store) ?? new Map<string, { manifest: Manifest; until: number }>();
  const known = kept.get(agent);
  if (known && known.until > clock.now()) return known.manifest;
  const manifest = await store.agents.find(agent);
  if (!manifest) {
    const names = (await store.agents.ids()).join(", ") || "none yet";
    throw new HoldpointError(
      "not_found",
      `No worker has published an agent "${agent}" (known: ${names}). Start a worker that has it.`,
    );
  }
  if (!manifest.input)
    keptManifests.set(store, kept.set(agent, { manifest, until: clock.now() + manifestKeptMs }));
  const violation = manifest.input && (await schemaViolation(manifest.input, input));
  if (violation)
    throw new HoldpointError("invalid", `The input does not fit the agent's schema: ${violation}.`);
  return manifest;
}
