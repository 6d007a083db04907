import { type Effect, explain, messageOf, type ThreadState } from "@holdpoint/core";
import {
  type Host,
  type LoadedAgent,
  type ThreadOutcome,
  threadFailed,
  withDeadline,
} from "@holdpoint/runtime";
import { type Config, type TenantLimits, tenantLimits } from "@holdpoint/sdk";
import { type Admission, clock, type Store } from "@holdpoint/store";

const keptMs = 5_000;
const lookUpMs = 10_000;
const tenantsCached = 10_000;

/** Gives a tenant's limits, by the config. Throws if they cannot be worked out, so that nothing runs without them. */
export type LimitsOf = (tenant: string) => Promise<TenantLimits>;

export function limitsOfTenants({ tenantLimits: given }: Config): LimitsOf | undefined {
  if (typeof given !== "function") return given && (async () => given);
  const kept = new Map<string, { limits: Promise<TenantLimits>; until: number }>();
  const lookUp = async (tenant: string): Promise<TenantLimits> => {
    const ending = await withDeadline(lookUpMs, new AbortController().signal, () => given(tenant));
    const parsed = ending.how === "returned" ? tenantLimits.safeParse(ending.value ?? {}) : undefined;
    if (parsed?.success) return parsed.data;
    const why = parsed
      ? explain(parsed.error)
      : ending.how === "threw"
        ? messageOf(ending.error)
        : "it took too long";
    throw new Error(
      `The config's tenantLimits failed for "${tenant}", whose threads wait until it works: ${why}`,
    );
  };
  return (tenant) => {
    const known = kept.get(tenant);
    if (known && known.until > performance.now()) return known.limits;
    if (kept.size >= tenantsCached) kept.clear();
    const limits = lookUp(tenant);
    kept.set(tenant, { limits, until: performance.now() + keptMs });
    return limits;
  };
}

/** The effects that lead to new work. The others only finish what has begun, and so are never held back. */
const gated: readonly Effect["type"][] = ["decide_step", "check_call"];

/** Keeps one activation of a thread within its tenant's limits. */
export class TenantGate {
  private readonly limits: () => Promise<TenantLimits>;
  private readonly store: Store;
  private readonly limiter: Host["limiter"];
  private readonly agent: LoadedAgent;
  private admission: Promise<Admission> | undefined;

  constructor(
    limits: () => Promise<TenantLimits>,
    store: Store,
    limiter: Host["limiter"],
    agent: LoadedAgent,
  ) {
    this.limits = limits;
    this.store = store;
    this.limiter = limiter;
    this.agent = agent;
  }

  /** Calls `run`, unless the tenant has no room or no budget for the effect. */
  async pass(effect: Effect, state: ThreadState, run: () => Promise<ThreadOutcome>): Promise<ThreadOutcome> {
    if (!gated.includes(effect.type)) return run();
    const { concurrency, budget } = await this.limits();
    const waitMs = await this.waitForRoom(state, concurrency);
    if (waitMs !== undefined) return { waitUntil: clock.now() + waitMs };
    if (!budget || effect.type !== "decide_step" || this.agent.models.length === 0) return run();
    const refusal = await this.whyNotAffordable(budget);
    if (refusal) return { events: [threadFailed("tenant_budget", refusal)] };
    const outcome = await run();
    for (const event of outcome.events ?? []) {
      // The model's reply has been paid for, so it must not be lost because it could not be counted.
      if ("step" in event && "usage" in event && event.usage)
        await this.store.spending.add(event.usage).catch(() => {});
    }
    return outcome;
  }

  /** Frees the thread's slot, once its activation is over. */
  leave(): void {
    this.admission?.then((admission) => "release" in admission && admission.release()).catch(() => {});
  }

  private async waitForRoom(thread: ThreadState, inFlight: number | undefined): Promise<number | undefined> {
    // `use` keeps the thread's place in the line from one activation to the next.
    this.admission ??= this.limiter.take({
      name: `tenant ${thread.tenant}`,
      thread,
      use: "run",
      countsAgain: true,
      inFlight,
    });
    const asked = this.admission;
    const admission = await asked.catch((error: unknown) => {
      if (this.admission === asked) this.admission = undefined;
      throw error;
    });
    if (!("waitMs" in admission)) return undefined;
    if (this.admission === asked) this.admission = undefined;
    return admission.waitMs;
  }

  private async whyNotAffordable(budget: NonNullable<TenantLimits["budget"]>): Promise<string | undefined> {
    const { tokens = Infinity, costUsd = Infinity, per } = budget;
    const unpriced = this.agent.models.find(({ settings }) => !settings.price);
    if (unpriced && costUsd < Infinity)
      return `The tenant has a cost budget, so the config needs models["${unpriced.model.name}"].price. Add it, then resume the thread.`;
    const spent = await this.store.spending.read(per);
    if (spent.tokens < tokens && spent.costUsd < costUsd) return undefined;
    const what = spent.tokens >= tokens ? `${tokens} tokens` : `$${costUsd}`;
    return `The tenant has used its budget of ${what} for this ${per}. Raise it or wait for the next ${per}, then resume the thread.`;
  }
}
