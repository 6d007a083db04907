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
import { isUser, nameOf, type User } from "../access/caller.ts";
import { withOwnKey } from "../access/user-threads.ts";
import { threadForUser } from "../access/user-views.ts";
import { holdFiles, requireUsersFile } from "../files.ts";
import { type ById, defineOperation, type Idempotent, originOf, type Services } from "../operation.ts";

/** A thread that has been started, now or by an earlier call with the same id or idempotency key. */
export interface Started {
  thread: ThreadView;
  created: boolean;
  /** Its log, if it was started now. It is for `followEvents`, and is not shown to the caller as it is. */
  events?: readonly ThreadEvent[];
}

interface Start extends Task, Idempotent {
  /** The routes of the conversation that the task comes from. */
  replyTo?: Route[];
  inChat?: boolean;
}

/** Code trusts a thread's metadata, and a callback makes a worker call a URL, so a user chooses neither. */
async function admitStart({ store }: Pick<Services, "store">, user: User, start: Start): Promise<Start> {
  if (!user.agents.includes(start.agent))
    throw new HoldpointError("forbidden", `This token is not for the agent "${start.agent}".`);
  const field = (["metadata", "priority", "callback"] as const).find((name) => start[name] !== undefined);
  if (field) throw new HoldpointError("forbidden", `A token cannot set \`${field}\`. Leave it out.`);
  // Such an id can be worked out from an idempotency key or a conversation, whose thread the user would then own.
  if (start.id?.startsWith("thr_"))
    throw new HoldpointError("forbidden", 'A token cannot choose an id that begins with "thr_".');
  for (const id of start.files ?? []) await requireUsersFile(store, user, id);
  return withOwnKey(user, { ...start, metadata: user.metadata, traceparent: undefined });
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
    const requester = caller.humanId ?? start.requester;
    const byUser = isUser(caller) || undefined;
    const change = startOf({
      type: "thread_started",
      at: clock.now(),
      threadId,
      tenant: store.tenant,
      agent,
      input,
      files,
      metadata,
      priority,
      requester,
      replyTo: routes.length > 0 ? routes : undefined,
      trace: start.traceparent,
      needsPlace: concurrency === undefined ? undefined : true,
      byUser,
      inChat: start.inChat,
    });
    // If the id is given, the idempotency key is stored with the thread, so that a message sent with the same key
    // counts as a duplicate.
    const isNew = await (id === undefined
      ? store.threads.create(change, originOf(start))
      : store.threads.create(change, "given", idempotencyKey));
    if (isNew) return created(change);

    const [first] = await store.threads.events(threadId, 0, 1);
    if (
      first?.type === "thread_started" &&
      first.agent === agent &&
      // A user must neither be given someone else's thread, nor slip theirs to whoever wants the same id later.
      (first.requester === requester || !(byUser || first.byUser)) &&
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
  users: { admit: admitStart, show: (started) => ({ ...started, thread: threadForUser(started.thread) }) },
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
    return (await store.threads.create(change, originOf({ idempotencyKey })))
      ? created(change)
      : existing(store, threadId);
  },
});

function created({ after, events }: ThreadChange): Started {
  return { thread: viewOfThread(after, false), created: true, events };
}

async function existing(store: Store, id: string): Promise<Started> {
  const { state, owned } = await store.threads.get(id);
  return { thread: viewOfThread(state, owned), created: false };
}

const manifestKeptMs = 1_000;
/** Keeps the manifests of agents without an input schema for a moment, which saves most starts a round trip. */
const keptManifests = new WeakMap<Store["redis"], Map<string, { manifest: Manifest; until: number }>>();

async function checkInput(store: Store, { agent, input }: Task): Promise<Manifest> {
  const kept = keptManifests.get(store.redis) ?? new Map<string, { manifest: Manifest; until: number }>();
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
    keptManifests.set(store.redis, kept.set(agent, { manifest, until: clock.now() + manifestKeptMs }));
  const violation = manifest.input && (await schemaViolation(manifest.input, input));
  if (violation)
    throw new HoldpointError("invalid", `The input does not fit the agent's schema: ${violation}.`);
  return manifest;
}
