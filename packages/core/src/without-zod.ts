// The values that the client and the command's help need. zod would make the one much larger, and the other slower.

export { auditOutcomes, hasEnded, threadStatuses } from "./api/choices.ts";
export { HoldpointError, messageOf } from "./errors.ts";
export { isJsonObject } from "./json.ts";
export { fileTooLarge, limits } from "./limits.ts";
export { toMs } from "./to-ms.ts";
