import {
  describeFile,
  type FileRef,
  fileTooLarge,
  HoldpointError,
  limits,
  lineageOf,
  mayAnswer,
  type RequestState,
} from "@holdpoint/core";
import { type Bytes, clock, newFileId, noFile, type Store, skipBroken } from "@holdpoint/store";
import { type Caller, isUser, type User } from "./access/caller.ts";
import { isOwnThread } from "./access/user-threads.ts";
import { type ById, defineOperation, type Services } from "./operation.ts";
import { voterOfCaller } from "./requests/voters.ts";

export interface Upload {
  name?: string;
  mediaType?: string;
  /** The size that the sender has declared, which lets a file that is too large be refused before it is read. */
  size?: number;
  bytes: Bytes;
}

export interface OpenFile extends FileRef {
  chunks: AsyncIterable<Uint8Array>;
}

export const uploadFile = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, caller, { name, mediaType, size = 0, bytes }: Upload): Promise<FileRef> {
    if (size > limits.fileBytes) throw fileTooLarge();
    if (/^multipart\/form-data/i.test(mediaType ?? ""))
      throw new HoldpointError(
        "invalid",
        "Send the file's bytes as the body, with its own Content-Type, and not a form.",
      );
    return store.files.save(
      { id: newFileId(), ...describeFile(name, mediaType), uploader: uploaderOf(caller) },
      notEmpty(bytes),
    );
  },
  users: {
    admit: ({ store }, user, upload) => ({ ...upload, bytes: withinAllowance(store, user, upload.bytes) }),
    show: (file) => file,
  },
});

function uploaderOf(caller: Caller): string {
  return isUser(caller) ? `user:${caller.humanId}` : caller.keyId;
}

const hourMs = 3_600_000;

/** Files take up Redis's memory, so one user must not be able to fill it. */
async function* withinAllowance(store: Store, { humanId }: User, bytes: Bytes): AsyncGenerator<Uint8Array> {
  const name = `uploaded ${humanId} ${Math.floor(clock.now() / hourMs)}`;
  for await (const piece of bytes) {
    if ((await store.notes.add(name, piece.length, hourMs)) > limits.userBytesPerHour)
      throw new HoldpointError(
        "too_large",
        `A user may upload ${limits.userBytesPerHour} bytes an hour. Try again later.`,
      );
    yield piece;
  }
}

async function* notEmpty(bytes: Bytes): AsyncGenerator<Uint8Array> {
  let isEmpty = true;
  for await (const piece of bytes) {
    isEmpty &&= piece.length === 0;
    yield piece;
  }
  if (isEmpty) throw new HoldpointError("invalid", "The file is empty. Send its bytes as the body.");
}

/** Without a `requestId`, an approver's request is looked for among this many of the file's latest threads. */
const threadsSearched = 20;

/** A file that the caller may not read gives the same error as one that does not exist. */
export const readFile = defineOperation({
  roles: ["producer", "approver"],
  async run(
    { store }: Services,
    caller,
    { id, requestId }: ById & { requestId?: string },
  ): Promise<OpenFile> {
    const found = await store.files.find(id);
    if (!found) throw noFile(id);
    const { uploader, ...file } = found;
    const threads = await store.files.holdersOf(id, threadsSearched);
    const mayRead =
      caller.role === "approver"
        ? await isAskedAbout(store, caller, id, requestId ?? threads)
        : caller.role !== "producer" || threads.length > 0 || uploader === caller.keyId;
    if (!mayRead) throw noFile(id);
    return { ...file, chunks: store.files.chunksOf(file) };
  },
  users: {
    async admit({ store }, user, input) {
      await requireUsersFile(store, user, input.id, input.requestId);
      return input;
    },
    show: (file) => file,
  },
});

/** A user has the files that they uploaded, those of their threads, and those of the requests that name them. */
export async function requireUsersFile(
  store: Store,
  user: User,
  id: string,
  requestId?: string,
): Promise<void> {
  const found = await store.files.find(id);
  if (!found) throw noFile(id);
  if (found.uploader === uploaderOf(user)) return;
  const threads = await store.files.holdersOf(id, threadsSearched);
  for (const threadId of new Set(threads.map((holder) => lineageOf(holder)[0] ?? holder))) {
    const { state } = (await store.threads.get(threadId).catch(skipBroken)) ?? {};
    if (state && isOwnThread(state, user) && state.files?.some((file) => file.id === id)) return;
  }
  if (!(await isAskedAbout(store, user, id, requestId ?? threads))) throw noFile(id);
}

/** Whether a request that this caller may answer is about the file. `where` is a request's id, or threads. */
async function isAskedAbout(
  store: Store,
  caller: Caller,
  id: string,
  where: string | string[],
): Promise<boolean> {
  const voter = await voterOfCaller(store, caller);
  const shows = (request: RequestState): boolean =>
    mayAnswer(request, voter) && (request.files?.some((file) => file.id === id) ?? false);
  if (typeof where === "string") return shows(await store.requests.get(where));
  for (const threadId of new Set(where.map((holder) => lineageOf(holder)[0]))) {
    const { data } = await store.lists.requests({ threadId, voter, order: "newest", limit: 100 });
    if (data.some(shows)) return true;
  }
  return false;
}

/** Takes a hold on the files of a task or a message, and returns what its event says of them. */
export async function holdFiles(
  store: Store,
  threadId: string,
  ids: readonly string[] = [],
): Promise<FileRef[] | undefined> {
  return ids.length > 0 ? store.files.hold(threadId, ids) : undefined;
}
