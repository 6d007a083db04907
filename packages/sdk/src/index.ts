// The public API, plus what the server, the worker and the command line share with it.

export { Http } from "./client/http.ts";
export { decodeText } from "./decode-text.ts";
export { jsonSchemaOf } from "./definition.ts";
export { toMs } from "./duration.ts";
export * from "./holdpoint.ts";
export { approvalRule, callRule, ruleOf } from "./rules.ts";
export { isRunnable, type Runnable } from "./runnable.ts";
