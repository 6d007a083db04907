export { Client } from "./client.ts";
export * from "./http.ts";
export type { ThreadHandle } from "./thread-handle.ts";
export {
  callRoute,
  type EventStream,
  type Exchange,
  isTransient,
  type Transport,
  withHeaders,
} from "./transport.ts";
export type { HumanRequest, StreamItem, Thread } from "./types.ts";
