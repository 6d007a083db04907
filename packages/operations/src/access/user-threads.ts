import { HoldpointError, type ThreadState } from "@holdpoint/core";
import type { Store } from "@holdpoint/store";
import type { ById, Idempotent, Services } from "../operation.ts";
import { voterOfCaller } from "../requests/voters.ts";
import type { User } from "./caller.ts";
import { threadForUser, type Viewer, viewerOf } from "./user-views.ts";

/** A user's threads are the root threads that run on their behalf, of the agents that their token lists. */
export function isOwnThread({ requester, agent, parent }: ThreadState, { humanId, agents }: User): boolean {
  return requester === humanId && agents.includes(agent) && parent === undefined;
}

/** Anyone else's thread gives the same error as one that does not exist. */
export async function requireOwnThread(store: Store, user: User, id: string): Promise<ThreadState> {
  const { state } = await store.threads.get(id);
  if (isOwnThread(state, user)) return state;
  throw new HoldpointError("not_found", `There is no thread "${id}".`);
}

export async function admitToThread<Input extends ById>(
  { store }: Pick<Services, "store">,
  user: User,
  input: Input,
): Promise<Input> {
  await requireOwnThread(store, user, input.id);
  return input;
}

/** The rule of an operation that takes a thread's id and returns the thread. */
export const onOwnThread = {
  admit: async <Input extends ById & Idempotent>(
    services: Services,
    user: User,
    input: Input,
  ): Promise<Input> => withOwnKey(user, await admitToThread(services, user, input)),
  show: threadForUser,
};

/** Each user has idempotency keys of their own, and so cannot use up or guess those of anyone else. */
export function withOwnKey<Input extends Idempotent>({ humanId }: User, input: Input): Input {
  return { ...input, idempotencyKey: input.idempotencyKey && `user ${humanId} ${input.idempotencyKey}` };
}

export async function viewerOfThread(store: Store, user: User, id: string): Promise<Viewer> {
  const { state } = await store.threads.get(id);
  return viewerOf(await voterOfCaller(store, user), await store.agents.find(state.agent));
}
