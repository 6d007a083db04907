import { defineConfig } from "holdpoint";
import { article } from "./article/workflow.ts";
import { calculator } from "./calculator/agent.ts";
import { coordinator } from "./coordinator/workflow.ts";
import { invoice } from "./invoice/agent.ts";
import { order } from "./order/workflow.ts";
import { router } from "./router/workflow.ts";
import { support } from "./support/agent.ts";
import { triage } from "./tickets/workflow.ts";

export default defineConfig({
  agents: [support, calculator, triage, article, router, coordinator, order, invoice],
});
