export type { ContactOptions } from "./contact/channel-sender.ts";
export { Lifecycle } from "./lifecycle.ts";
export { publishNewAgents } from "./publish.ts";
export { RedisHosts } from "./thread/redis-host.ts";
export { startWorker, type Worker, type WorkerOptions } from "./worker.ts";
