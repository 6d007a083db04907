// The values that the client needs. A browser loads it, and zod would make it several times as large.

export { hasEnded } from "./api/choices.ts";
export { HoldpointError, messageOf } from "./errors.ts";
export { isJsonObject } from "./json.ts";
export { fileTooLarge, limits } from "./limits.ts";
export { toMs } from "./to-ms.ts";
