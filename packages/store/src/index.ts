export { archiveBacklog, moveQuietFamilies, noteOlderFamilies } from "./archive/backlog.ts";
export * from "./archive/contract.ts";
export type { IdOrigin } from "./archive/moves.ts";
export { clock } from "./clock.ts";
export * from "./commit/claimed.ts";
export * from "./commit/leases.ts";
export { skipBroken } from "./commit/load.ts";
export type { Stored } from "./commit/records.ts";
export { SerialQueues } from "./commit/serial-queues.ts";
export { isDenied, isFull, isUnavailable } from "./connection/connection.ts";
export { permissionProblem } from "./connection/permissions.ts";
export {
  evictionProblem,
  persistenceProblem,
  readRedisSettings,
  replicationProblem,
} from "./connection/redis-settings.ts";
export type { ApiKey } from "./directory/api-keys.ts";
export {
  allTenants,
  isTenantListed,
  pageOfTenants,
  registerTenant,
  unregisterTenant,
} from "./directory/tenants.ts";
export * from "./doctor/verify.ts";
export { type Bytes, noFile } from "./files/files.ts";
export * from "./fleet/cool-downs.ts";
export * from "./fleet/dead-workers.ts";
export { exclusively } from "./fleet/exclusively.ts";
export * from "./fleet/isolated-threads.ts";
export * from "./fleet/limiter.ts";
export { Pacer } from "./fleet/pacer.ts";
export * from "./fleet/presence.ts";
export { decode, formatVersion, refuseNewerFormat, upgradeLine } from "./format/format.ts";
export {
  idOf,
  newCallId,
  newFileId,
  type RecordName,
  randomId,
  requestIdFor,
  sha256,
  threadIdFor,
} from "./format/ids.ts";
export { partsOfEntry, stalledIndex, withCrossTenant } from "./format/indexes.ts";
export { checkSchema, schemaViolation } from "./format/json-schema.ts";
export { unqualified } from "./format/redis-keys.ts";
export { luaChecks } from "./lua/run.ts";
export * from "./queue/consumer.ts";
export { type FiringOutcome, Firings } from "./queue/firings.ts";
export { countOverdue } from "./queue/overdue.ts";
export { contactQueue, partitionOfJob, taskQueue, threadQueue } from "./queue/queues.ts";
export { type Firing, firingOf, nextFiring, Schedules, type StoredSchedule } from "./queue/schedules.ts";
export * from "./queue/sweeper.ts";
export * from "./records/across-tenants.ts";
export {
  deleteEndedThreads,
  deleteFamily,
  deleteSettledRequest,
  deleteSettledRequests,
} from "./records/deletion.ts";
export { postLetter } from "./records/letters.ts";
export type { AuditQuery, RequestQuery, ThreadQuery } from "./records/lists.ts";
export { tailOf } from "./records/tail.ts";
export { tally } from "./records/tally.ts";
export { loadTask } from "./records/tasks.ts";
export type { ApplyOptions } from "./records/threads.ts";
export { listsTopic, requestChanged, stalledTopic, statusTopic, threadTopic } from "./records/topics.ts";
export { shortfallOfRequest } from "./records/warnings.ts";
export * from "./store.ts";
export { StoreReader } from "./store-reader.ts";
export { eraseTenantData } from "./transfer/erase-tenant.ts";
export * from "./transfer/lines.ts";
