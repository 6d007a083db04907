// The parts that need no Redis, for code that must not load its client.

export { clock } from "./clock.ts";
export { changesOf } from "./commit/lookups.ts";
export type { Admission, LimitRequest } from "./fleet/limiter.ts";
export { newCallId, newFileId, newLetterId, newRequestId, randomId, sha256 } from "./format/ids.ts";
export { checkSchema, schemaViolation } from "./format/json-schema.ts";
export type { LineReader } from "./records/lines.ts";
