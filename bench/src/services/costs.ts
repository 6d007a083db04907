import type { Fleet } from "./fleet.ts";
import { cpuMs } from "./program.ts";

type Metered = Pick<Fleet, "redis" | "workers"> & Partial<Pick<Fleet, "server">>;
type Counts = Map<string, number>;

const scriptCommands = ["eval", "evalsha", "eval_ro", "evalsha_ro", "fcall", "fcall_ro"];

/** Starts counting. What it returns prints the cost of one thread since then. */
export async function meterCosts(fleet: Metered): Promise<(threads: number) => Promise<void>> {
  const before = await readCounters(fleet);
  return async (threads) => {
    const after = await readCounters(fleet);
    const each = (kind: keyof typeof before): [string, number][] =>
      [...after[kind]].map(([name, count]) => [name, (count - (before[kind].get(name) ?? 0)) / threads]);
    const commands = each("commands")
      .filter(([name, count]) => name !== "info" && count > 0)
      .sort((a, b) => b[1] - a[1]);
    const scripts = commands.filter(([name]) => scriptCommands.includes(name));
    const cpu = each("cpu");
    console.error(`    per thread, CPU ms: ${total(cpu)} (${listed(cpu)})`);
    console.error(`    per thread, Redis: ${total(scripts)} script calls, ${listed(each("traffic"))}`);
    const frequent = listed(commands.filter(([, count]) => count >= 0.05));
    console.error(`    per thread, ${total(commands)} commands, counting those within scripts: ${frequent}`);
  };
}

async function readCounters({
  redis,
  server,
  workers,
}: Metered): Promise<Record<"commands" | "traffic" | "cpu", Counts>> {
  const stats = await redis.info("stats");
  const commands = Object.entries(await redis.info("commandstats"));
  return {
    commands: new Map(
      commands.map(([name, text]) => [name.replace("cmdstat_", ""), Number(/calls=(\d+)/.exec(text)?.[1])]),
    ),
    traffic: new Map([
      ["socket reads", Number(stats.total_reads_processed)],
      ["KB in", Number(stats.total_net_input_bytes) / 1000],
      ["KB out", Number(stats.total_net_output_bytes) / 1000],
    ]),
    cpu: new Map([
      ["Redis", cpuMs(redis.pid)],
      ["worker", workers.reduce((sum, { pid }) => sum + cpuMs(pid), 0)],
      ["server", server ? cpuMs(server.pid) : 0],
      ["driver", cpuMs(process.pid)],
    ]),
  };
}

function total(counts: [string, number][]): string {
  return counts.reduce((sum, [, count]) => sum + count, 0).toFixed(2);
}

function listed(counts: [string, number][]): string {
  return counts.map(([name, count]) => `${name} ${count.toFixed(2)}`).join(", ");
}
