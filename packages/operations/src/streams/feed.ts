/**
 * What a stream reads from. It is bound to one thread of one tenant, and gives only what its caller may see, so whoever
 * serves it needs no access to the store.
 */
export interface Feed<Update> {
  threadId: string;
  /** `listener` gets the thread's broadcasts until the returned function is called. */
  subscribe(listener: (broadcast: string) => void): () => void;
  /** Returns what is new. An empty string among the broadcasts means that some may have been missed. */
  read(broadcasts: string[]): Promise<Update>;
}

/** On a thread's topic, this is a piece of the text that its model is writing. */
export function isTextDelta(broadcast: string): boolean {
  return broadcast.startsWith("{");
}
