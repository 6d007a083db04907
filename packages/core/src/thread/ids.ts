// A child's id is its parent's id, a tilde and the end of its call's id. Callers cannot choose an id with a tilde.

/** The ids of a thread's root, each thread on the way down, and the thread itself. */
export function lineageOf(threadId: string): string[] {
  return threadId.split("~").map((_, index, parts) => parts.slice(0, index + 1).join("~"));
}

export function isChildId(threadId: string): boolean {
  return threadId.includes("~");
}

export function childIdOf(parentId: string, callId: string): string {
  return `${parentId}~${callId.slice(-10)}`;
}

/** An id is unique only within its tenant. This tells threads apart in a list that covers every tenant. */
export function qualifiedId({ tenant, id }: { tenant?: string; id: string }): string {
  return tenant === undefined ? id : `${tenant}/${id}`;
}
