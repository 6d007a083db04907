import { isRefusal, messageOf, visible } from "@holdpoint/core";
import { inspectAgents, type LoadedAgent } from "@holdpoint/runtime";
import { readSettings } from "@holdpoint/setup";
import type { Store } from "@holdpoint/store";
import { checkRules } from "../data/check-rules.ts";
import {
  type Check,
  checkArchive,
  checkModel,
  checkOverdue,
  checkRecords,
  checkRedis,
  checkWorkers,
} from "../data/checks.ts";
import { findConfig, loadConfig } from "../process/load-config.ts";
import { withStore } from "../process/with-store.ts";
import { paint } from "../terminal/paint.ts";

interface Options {
  config?: string;
  skipModel?: boolean;
  repair?: boolean;
  json?: boolean;
}

const colours = { ok: "green", warning: "yellow", failed: "red", skipped: "dim" } as const;

export async function doctor(options: Options): Promise<void> {
  const checks: Check[] = [];
  const report = (found: Check): void => {
    const { check, status, message } = found;
    checks.push(found);
    if (!options.json)
      console.log(`${paint(colours[status], status.padEnd(8))}${check.padEnd(9)}${visible(message)}`);
  };
  // A check that throws is reported as failed, and the other checks still run.
  const run = async (check: Check["check"], work: () => Promise<Check[]>): Promise<void> => {
    (
      await work().catch((error): Check[] => [{ check, status: "failed", message: messageOf(error) }])
    ).forEach(report);
  };

  async function examine(store: Store): Promise<void> {
    let agents: LoadedAgent[] = [];
    await run("redis", () => checkRedis(store, readSettings().HOLDPOINT_ALLOW_EVICTION ?? false));
    await run("archive", () => checkArchive(store));
    await run("config", async () => {
      const file = configFile(options.config);
      if (file === undefined) return [{ check: "config", status: "skipped", message: "There is none here." }];
      agents = inspectAgents(await loadConfig(file));
      return [{ check: "config", status: "ok", message: `It has ${agents.length} agent(s).` }];
    });
    await run("workers", () =>
      checkWorkers(
        store,
        agents.map(({ manifest }) => manifest.name),
      ),
    );
    await run("model", async () => {
      const models = new Map(
        agents.flatMap((agent) => agent.models.map(({ model }) => [model.name, model] as const)),
      );
      if (models.size > 0 && !options.skipModel) return Promise.all([...models.values()].map(checkModel));
      const message = options.skipModel ? "As asked." : "It takes a config with a model.";
      return [{ check: "model", status: "skipped", message }];
    });
    await run("overdue", () => checkOverdue(store));
    await run("rules", () => checkRules(store, agents));
    await run("records", () => checkRecords(store, options.repair ?? false));
  }

  await run("redis", () => withStore(examine, { HOLDPOINT_ALLOW_EVICTION: true }).then(() => []));
  const ok = checks.every(({ status }) => status !== "failed");
  if (options.json) console.log(JSON.stringify({ ok, checks }));
  if (!ok) process.exitCode = 1;
}

function configFile(given: string | undefined): string | undefined {
  try {
    return findConfig(given);
  } catch (error) {
    if (given === undefined && isRefusal(error)) return undefined;
    throw error;
  }
}
