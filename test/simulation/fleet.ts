import {
  auditOfThread,
  effectsOf,
  effectsOfRequest,
  hasEnded,
  isCancelled,
  isRefusal,
  isResult,
  isUnplaced,
  linePartsOf,
  threadEvent,
  threadState,
  viewOfRequest,
  viewOfThread,
} from "@holdpoint/core";
import { loadAgents, Runner } from "@holdpoint/runtime";
import { InMemoryRecords } from "../../packages/testing/src/sandbox/records.ts";
import { Outside } from "./outside.ts";
import { configOf } from "./programs.ts";
import { pick } from "./versions.ts";

const outside = new Outside();
const host = {
  limiter: { take: async () => ({ release: () => {} }) },
  coolDowns: { endOf: () => 0, begin: () => {} },
  publish: () => {},
  humans: async () => [],
  stepPatienceMs: 0,
};
const loaded = new Map();
const { signal } = new AbortController();

export function agentsOf(version) {
  if (!loaded.has(version)) {
    const agents = loadAgents(configOf(version, outside), host);
    loaded.set(version, new Map(agents.map((agent) => [agent.definition.name, agent])));
  }
  return loaded.get(version);
}

/** What the store's indexes would list. */
function linesOf(records) {
  const oldest = (isListed) =>
    [...records.threads.values()]
      .map(({ state }) => state)
      .filter(isListed)
      .sort((a, b) => a.createdAt - b.createdAt || (a.id < b.id ? -1 : 1));
  return {
    read: async (_agent, key, part, count) =>
      oldest((state) => state.place?.key === key && linePartsOf(state).includes(part)).slice(0, count),
    firstUnplaced: async () => oldest(isUnplaced)[0],
    offer: (id) => records.apply(id, [{ type: "place_changed", at: Date.now(), stage: "claimed" }]),
  };
}

/** Two workers and a store, with the product's own reducers and effects. One effect runs at a time, to its end. */
export class Fleet {
  records = new InMemoryRecords((state, events) => this.onStored(state, events));
  workers = [];
  /** The threads that a worker holds: its runner, and the outcomes that it has not yet committed. */
  held = new Map();
  /** Results of workers that have lost their threads. They may still arrive. */
  late = [];
  orphans = new Set();
  states = new Map();
  requestCount = 0;
  forker: string | undefined;
  /** For each fingerprint of an agent, its place in the order in which they were first deployed. */
  deploys = new Map();
  host = { ...host, events: async (id) => this.records.thread(id).log, lines: linesOf(this.records) };

  constructor(
    public oracle,
    public tell,
    version,
  ) {
    Object.assign(outside, { oracle, tell });
    this.workers = [this.newWorker(version), this.newWorker(version)];
    oracle.liveUntil.set(version, Infinity);
  }

  view = (id) => viewOfThread(this.records.thread(id).state, false);
  views = () => [...this.records.threads.keys()].map(this.view);
  pending = () => [...this.records.requests.values()].filter(({ status }) => status === "pending");

  /** The effects that could begin now, as `[thread id, effect]`. */
  due() {
    const found = [];
    for (const [id, { state }] of this.records.threads) {
      for (const effect of effectsOf(state)) {
        if ((effect.notBefore ?? 0) <= Date.now() && !this.held.get(id)?.outcomes.has(effect.id))
          found.push([id, effect]);
      }
    }
    return found;
  }

  /** Runs an effect, and keeps its outcome uncommitted. Returns what `commit` takes. */
  async begin(dice, roll) {
    const [id, effect] = pick(dice, this.due()) ?? [];
    if (!effect) return undefined;
    const { runner, outcomes } = this.held.get(id) ?? (await this.claim(id, pick(dice, this.workers)));
    Object.assign(outside, { roll, threadId: id });
    outcomes.set(effect.id, (await runner.run(effect, this.records.thread(id).state, signal)).events ?? []);
    return [id, effect.id];
  }

  uncommitted() {
    return [...this.held].flatMap(([id, { outcomes }]) => [...outcomes.keys()].map((key) => [id, key]));
  }

  async commit([id, key]) {
    const { outcomes } = this.held.get(id);
    const events = outcomes.get(key);
    outcomes.delete(key);
    // A worker tries again later when a commit is refused, as it is when a child ends while it is being resumed.
    await this.records.apply(id, events).catch((error) => {
      if (!isRefusal(error, "conflict")) throw error;
    });
    if (outcomes.size === 0 && effectsOf(this.records.thread(id).state).length === 0) this.held.delete(id);
  }

  /** The timers of requests that have come due: their expiry and their escalations. */
  async keepTime(request) {
    for (const { type, stage, notBefore } of effectsOfRequest(request)) {
      if (notBefore > Date.now()) continue;
      const event =
        type === "expire" ? { type: "request_expired" } : { type: "recipients_found", stage, recipients: [] };
      if (type === "expire") this.tell(`${request.id} times out`);
      await this.records.applyToRequest(request.id, { ...event, at: Date.now() });
    }
  }

  /** Kills a worker, and starts one of this version in its place. */
  replace(index, version) {
    const old = this.workers[index];
    for (const [id, { worker, outcomes }] of this.held) {
      if (worker !== old) continue;
      this.late.push(
        ...[...outcomes.values()]
          .flat()
          .filter(isResult)
          .map((event) => [id, event]),
      );
      this.held.delete(id);
      this.orphans.add(id);
    }
    this.workers[index] = this.newWorker(version);
    this.oracle.liveUntil.set(old.version, this.oracle.tick);
    for (const worker of this.workers) this.oracle.liveUntil.set(worker.version, Infinity);
  }

  /** A worker looks at a stalled thread, and takes it if its code knows the thread. */
  async adopt(id, worker) {
    if (this.held.has(id)) return false;
    const { state } = this.records.thread(id);
    const events = await this.runnerOf(id, worker).forecast(state, signal);
    if (events.some(({ type }) => type === "thread_stalled")) return false;
    this.tell(`version ${worker.version.number} takes over the stalled ${id}`);
    await this.claim(id, worker);
    await this.records.apply(id, [{ type: "worker_found", at: Date.now() }]);
    return true;
  }

  private newWorker(version) {
    const agents = [...agentsOf(version)].map(([name, agent]) => {
      if (!this.deploys.has(agent.fingerprint)) this.deploys.set(agent.fingerprint, this.deploys.size + 1);
      return [
        name,
        { ...agent, deployed: { since: this.deploys.get(agent.fingerprint), startedAt: Date.now() } },
      ];
    });
    return { version, agents: new Map(agents) };
  }

  private runnerOf(id, { agents }) {
    const { state, log } = this.records.thread(id);
    return new Runner({ host: this.host, agent: agents.get(state.agent), log, onLate: () => {} });
  }

  private async claim(id, worker) {
    const thread = this.records.thread(id);
    if (this.orphans.delete(id)) {
      // After a crash, all that a worker knows has been through the store.
      thread.state = threadState.parse(JSON.parse(JSON.stringify(thread.state)));
      thread.log = thread.log.map((event) => threadEvent.parse(event));
      await this.records.apply(id, [{ type: "worker_lost", at: Date.now() }]);
    }
    this.held.set(id, { worker, runner: this.runnerOf(id, worker), outcomes: new Map() });
    return this.held.get(id);
  }

  /** Tells the oracle what anyone could see through the API. */
  private onStored(state, events) {
    const { oracle } = this;
    const { id } = state;
    const before = this.states.get(id);
    const held = this.held.get(id);
    this.states.set(id, state);
    if (!before) {
      if (state.agent === "order") oracle.orders.appeared(this.view(id), events[0].input);
      return oracle.threadAppeared(this.view(id), state.forkedFrom && this.forker);
    }
    held?.runner.onStored(events);
    for (const event of events) oracle.orders.told(id, event);
    for (const entry of auditOfThread(before, events))
      if (entry.outcome === "ran" && state.agent !== "order") oracle.audited(entry);
    if (state.stalled && !before.stalled) {
      this.tell(`${id} stalls`);
      oracle.stalled(id);
    }
    if (state.place?.stage === "waiting") oracle.reached.add("a thread waited in line");
    if (state.phase !== before.phase && hasEnded(state.phase)) oracle.orders.ended(this.view(id));
    if (state.phase === "completed" && before.phase !== "completed")
      oracle.completed(this.view(id), held.worker.version);
    if (isCancelled(state) === isCancelled(before)) return;
    oracle.cancelled(id, isCancelled(state));
    if (!isCancelled(state)) return;
    oracle.orders.cancelled(id);
    // A worker that hears of a cancel keeps only what has really happened.
    for (const [key, outcome] of held?.outcomes ?? [])
      held.outcomes.set(
        key,
        outcome.filter((event) => isResult(event) || event.type === "call_interrupted"),
      );
  }

  /** To be called after each move, since a request is stored after the thread that opens it. */
  showNewRequests() {
    if (this.records.requests.size === this.requestCount) return;
    for (const request of [...this.records.requests.values()].slice(this.requestCount)) {
      const screen = viewOfRequest(request);
      this.oracle.requestAppeared(screen);
      this.tell(
        `${screen.threadId} opens the ${screen.kind} ${screen.id}: ${JSON.stringify(screen.call ?? screen.message)}`,
      );
    }
    this.requestCount = this.records.requests.size;
  }
}
