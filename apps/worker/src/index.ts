export type { ContactOptions } from "./contact/channel-sender.ts";
export { publishNewAgents } from "./publish.ts";
export { startWorker, type Worker, type WorkerOptions } from "./worker.ts";
