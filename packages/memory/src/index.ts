export { partsOfScope, tenantScopePrefix } from "./memory.ts";
export { RedisMemory } from "./redis-memory.ts";
export { reembed } from "./reembed.ts";
export { forgetScope, forgetTenant } from "./scope.ts";
export { exportMemories, importMemory, readMemoryLine } from "./transfer.ts";
