export { createHandler, type Handler } from "./handler.ts";
export { listen } from "./listen.ts";
export { Metrics } from "./metrics.ts";
export { announce, type Server, type ServerOptions, startServer } from "./server.ts";
