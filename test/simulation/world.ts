import assert from "node:assert/strict";
import {
  ballotOf,
  forkLog,
  isRefusal,
  refusalOf,
  replay,
  startOf,
  viewOfRequest,
  voterFor,
} from "@holdpoint/core";
import { checkAnswer } from "@holdpoint/operations/check-answer";
import { checkSignal } from "@holdpoint/operations/check-signal";
import { newCallId } from "@holdpoint/store/without-redis";
import { agentsOf, Fleet } from "./fleet.ts";
import { Oracle } from "./oracle.ts";
import { amounts } from "./outside.ts";
import { diceOf, hourMs, pick, versionCount, versions } from "./versions.ts";

const admins = ["key:one", "key:two"].map((id) => ({ id, admin: true, groups: [] }));
const stored = (value) => JSON.parse(JSON.stringify(value));

/** Every other text comes with a file. This takes no dice, so that the seeds of the tests keep their stories. */
function filesWith(token) {
  return /[02468]$/.test(token)
    ? [{ id: `file_${token}`, name: token, mediaType: "image/png", size: 1 }]
    : undefined;
}

/** People, callers and operators around one fleet. Each method that takes dice is a move of a story. */
export class World {
  now = 0;
  oracle = new Oracle(() => this.now);
  people = [
    { id: "ana", groups: ["finance"] },
    { id: "bo", groups: ["finance"] },
    { id: "cy", groups: [] },
    { id: "cfo", groups: [] },
  ];
  /** What each person last saw of a request, by person and request. */
  screens = new Map();
  fleet: Fleet;
  versionNumber: number;

  constructor(
    versionNumber: number,
    public tell: (line: string) => void,
  ) {
    this.versionNumber = versionNumber;
    this.fleet = new Fleet(this.oracle, tell, versions[versionNumber]);
  }

  start(dice) {
    const { id: requester } = pick(dice, this.people);
    const agent = pick(dice, ["clerk", "clerk", "flow", "flow", "order", "order", "lead", "boss"]);
    const { text: input, token } = this.textBy(requester, dice);
    const threadId = this.newThreadId();
    // Like files, tenants take no dice.
    const tenant = [undefined, "acme", "globex"][this.fleet.records.threads.size % 3];
    const about = { at: this.now, threadId, tenant, metadata: {}, priority: "normal" };
    this.tell(`${requester} starts ${agent} as ${threadId}: ${input}`);
    this.fleet.records.store([
      startOf({ type: "thread_started", ...about, agent, input, files: filesWith(token), requester }),
    ]);
    this.oracle.textAccepted(threadId, token);
  }

  /** A worker does a few things in a row, as it does when nothing gets in its way. */
  async work(dice) {
    for (let count = 1 + dice(7); count > 0; count--) if (!(await this.step(dice, dice()))) return;
  }

  begin = (dice) => this.fleet.begin(dice, dice());

  async commit(dice) {
    const outcome = pick(dice, this.fleet.uncommitted());
    if (outcome) await this.fleet.commit(outcome);
  }

  async lateResult(dice) {
    const [[id, event] = []] = this.fleet.late.splice(dice(this.fleet.late.length || 1), 1);
    if (event) await this.apply(id, event, "a late result reaches");
  }

  look(dice) {
    const request = pick(dice, this.fleet.pending());
    for (const { id } of request ? this.people : [])
      if (dice(2) === 0) this.screens.set(`${id} ${request.id}`, viewOfRequest(request));
  }

  /** Mostly to a request that is open, by someone who looked at it at some time. */
  async answer(dice) {
    const request = pick(
      dice,
      dice(12) === 0 ? [...this.fleet.records.requests.values()] : this.fleet.pending(),
    );
    // Half of the time they all open it first, and so do not see what the others do to it.
    for (const { id } of request && dice(2) === 0 ? this.people : [])
      this.screens.set(`${id} ${request.id}`, viewOfRequest(request));
    for (let count = request ? 1 + dice(3) : 0; count > 0; count--) {
      const person = dice(12) === 0 ? pick(dice, admins) : pick(dice, this.people);
      const screen =
        this.screens.get(`${person.id} ${request.id}`) ??
        viewOfRequest(this.fleet.records.request(request.id));
      this.screens.delete(`${person.id} ${request.id}`);
      const body = this.answerTo(screen, person, dice);
      await this.send(person, screen, dice(3) === 0 ? body : { ...body, revision: screen.revision });
    }
  }

  async message(dice) {
    const [id, { id: by }] = [this.anyThread(dice), pick(dice, this.people)];
    const { text, token } = this.textBy(by, dice, dice(4) === 0);
    if (id && this.fleet.view(id).rollback) return;
    if (
      await this.apply(
        id,
        { type: "message_received", input: text, files: filesWith(token), by },
        `${by} sends "${text}" to`,
      )
    )
      this.oracle.textAccepted(id, token);
  }

  async signal(dice) {
    const ids = this.fleet
      .views()
      .flatMap(({ id, agent }) => (agent === "order" || agent === "lead" ? id : []));
    await this.sendSignal(pick(dice, ids), { ok: dice(3) > 0, ref: dice(4) === 0 ? "bad" : "good" });
  }

  async adopt(dice) {
    const id = pick(dice, this.stalled());
    if (id) await this.fleet.adopt(id, pick(dice, this.fleet.workers));
  }

  pause = (dice) => this.apply(this.anyThread(dice), { type: "thread_paused" }, "a caller pauses");
  cancel = (dice) => this.apply(this.anyThread(dice), { type: "thread_cancelled" }, "a caller cancels");
  resume(dice) {
    const stopped = this.fleet.views().filter(({ status }) => status === "paused" || status === "failed");
    return this.apply(pick(dice, stopped)?.id, { type: "thread_resumed" }, "a caller resumes");
  }

  fork(dice) {
    const [from, { id: by }] = [this.anyThread(dice), pick(dice, this.people)];
    if (!from) return;
    const { log } = this.fleet.records.thread(from);
    const plan = {
      threadId: this.newThreadId(),
      at: this.now,
      seq: Math.max(1, log.length - dice(6)),
      by,
      newCallId,
    };
    if (replay(log.slice(0, plan.seq)).rollback) return;
    const events = forkLog(log, { ...plan, input: dice(4) === 0 ? this.textBy(by, dice).text : undefined });
    const state = replay(events);
    this.tell(`${by} forks ${from} at event ${plan.seq} as ${plan.threadId}`);
    this.fleet.forker = by;
    this.fleet.records.store([{ type: "thread", before: { state, version: 0 }, after: state, events }]);
  }

  async wait(dice) {
    this.now += pick(dice, [60_000, hourMs / 2, hourMs]);
    this.tell(`it is minute ${this.now / 60_000}`);
    for (const request of this.fleet.pending()) if (dice(4) > 0) await this.fleet.keepTime(request);
  }

  crash(dice) {
    const index = dice(2);
    this.tell(`worker ${index + 1} is killed`);
    this.fleet.replace(index, this.fleet.workers[index].version);
  }

  /** Half of the deploys replace one worker only, so that two versions run side by side. */
  deploy(dice) {
    this.versionNumber = (this.versionNumber + pick(dice, [1, 1, 1, versionCount - 1, 7])) % versionCount;
    const indexes = pick(dice, [[0, 1], [0, 1], [0], [1]]);
    this.tell(
      `version ${this.versionNumber} goes to worker ${indexes.map((index) => index + 1).join(" and ")}`,
    );
    this.oracle.orders.hasDeployed = true;
    for (const index of indexes) this.fleet.replace(index, versions[this.versionNumber]);
  }

  regroup(dice) {
    const index = dice(3);
    const { id, groups } = this.people[index];
    this.tell(`${id} ${groups.length > 0 ? "leaves" : "joins"} finance`);
    this.people[index] = { id, groups: groups.length > 0 ? [] : ["finance"] };
  }

  /** The faults stop, one version runs, and everyone does their part until every thread has ended. */
  async finish() {
    const { fleet } = this;
    const dice = diceOf(0);
    this.tell("the faults stop");
    for (const outcome of fleet.uncommitted()) await fleet.commit(outcome);
    for (const [index, { version }] of fleet.workers.entries())
      if (version.number !== this.versionNumber) fleet.replace(index, versions[this.versionNumber]);
    for (let round = 0; round < 100; round++) {
      let steps = 0;
      while (steps < 400 && (await this.step(dice, 0))) steps++;
      this.now += 600_000;
      const isResting = fleet.due().length === 0;
      if (isResting || steps === 400) this.oracle.atRest(fleet.views(), steps === 400);
      const pending = fleet.pending();
      for (const request of pending) await this.cooperate(request);
      for (const { id, signals } of fleet.views())
        if (signals && round % 2 === 1) await this.sendSignal(id, { ok: true, ref: "good" });
      for (const id of this.stalled()) {
        if (await fleet.adopt(id, fleet.workers[0])) continue;
        this.oracle.orders.waived(id);
        await this.apply(id, { type: "thread_resumed" }, "an admin resumes the stalled");
      }
      const views = fleet.views();
      const stopped = views.filter(
        ({ id, status, error }) =>
          status === "paused" ||
          (status === "failed" && error.code !== "workflow_changed" && !this.isHopeless(id)),
      );
      let resumed = 0;
      for (const { id } of stopped)
        if (await this.apply(id, { type: "thread_resumed" }, "a caller resumes")) resumed++;
      fleet.showNewRequests();
      const isMoving = views.some(({ status }) => status === "queued" || status === "waiting");
      if (!isMoving && pending.length + resumed === 0) break;
    }
    this.oracle.atEnd(fleet.views(), fleet.pending().length);
    for (const { state, log } of fleet.records.threads.values())
      assert.deepEqual(stored(replay(log)), stored(state), "A snapshot differs from its replayed log.");
  }

  private stalled() {
    return this.fleet.views().flatMap(({ id, waitingFor }) => (waitingFor?.includes("worker") ? id : []));
  }

  /** Nobody keeps resuming a thread that only fails again. */
  private isHopeless(id) {
    const last = this.fleet.records
      .thread(id)
      .log.filter(({ type }) => /^(thread_resumed|step_decided)$/.test(type))
      .slice(-3);
    return last.length === 3 && last.every(({ type }) => type === "thread_resumed");
  }

  private async sendSignal(id, data) {
    const isTaken =
      id &&
      (await this.attempt(`the bank sends ${JSON.stringify(data)} to ${id}`, async () => {
        await checkSignal(this.fleet.records.thread(id).state, "settled", data);
        await this.fleet.records.apply(id, [
          { type: "signal_received", at: this.now, name: "settled", data },
        ]);
        return true;
      }));
    if (isTaken) this.oracle.orders.signalled(id, data);
  }

  private async step(dice, roll) {
    const outcome = await this.fleet.begin(dice, roll);
    if (outcome) await this.fleet.commit(outcome);
    this.fleet.showNewRequests();
    return outcome !== undefined;
  }

  private async cooperate(request) {
    await this.fleet.keepTime(request);
    for (const person of admins) {
      const screen = viewOfRequest(this.fleet.records.request(request.id));
      const body = {
        approval: { decision: "approve" },
        doubt: { decision: "retry" },
        question: { text: "Any" },
      };
      if (screen.status === "pending")
        await this.send(person, screen, { ...body[screen.kind], revision: screen.revision });
    }
  }

  private answerTo({ kind, call }, person, dice) {
    if (kind === "question") return { text: this.textBy(person.admin ? undefined : person.id, dice).text };
    if (kind === "doubt")
      return { decision: pick(dice, ["retry", "retry", "retry", "retry", "done", "failed"]) };
    const chance = dice(12);
    if (chance === 0) return { decision: "reject" };
    if (chance > 4 || call?.tool !== "pay") return { decision: "approve" };
    const { closeAccount: _, ...withoutDefault } = call.args;
    const change = pick(dice, [
      { cents: 999_999 },
      { cents: 999_999 },
      { cents: 20 },
      { cents: 200 },
      { centre: "south" },
    ]);
    return { decision: "approve", args: { ...(dice(4) === 0 ? withoutDefault : call.args), ...change } };
  }

  /** What the server does with an answer. */
  private async send(person, screen, body) {
    const request = this.fleet.records.request(screen.id);
    // In one tenant, cy is no approver but one of the application's users, and answers with a token.
    const isUser = person.id === "cy" && screen.tenant === "globex";
    const ballot = {
      at: this.now,
      voter: person.admin ? person : { ...voterFor(person), stranger: isUser },
      via: "api",
      ...ballotOf(body),
    };
    const says = `${person.id}, looking at revision ${screen.revision} of ${screen.id}, says ${JSON.stringify(body)}`;
    const isTaken = await this.attempt(says, async () => {
      if (refusalOf(request, ballot)) return false;
      const { manifest } = agentsOf(versions[this.versionNumber]).get(request.agent);
      const answer = await checkAnswer(request, ballot.answer, manifest);
      await this.fleet.records.applyToRequest(screen.id, { type: "answer_received", ...ballot, answer });
      return true;
    });
    if (!isTaken) return;
    this.oracle.answerAccepted({ ...person, isUser }, screen, body);
    if (/^w\d+/.test(body.text)) this.oracle.textAccepted(screen.threadId, body.text.split(" ")[0]);
  }

  private async apply(id, event, what) {
    if (id === undefined) return false;
    return this.attempt(`${what} ${id}`, () =>
      this.fleet.records.apply(id, [{ ...event, at: this.now }]).then(() => true),
    );
  }

  private async attempt(what, change) {
    const isTaken = await change().catch((error) => (isRefusal(error) ? false : Promise.reject(error)));
    this.tell(isTaken ? what : `${what}, and is refused`);
    return isTaken;
  }

  private textBy(personId, dice, isAside = false) {
    const token = this.oracle.newToken(personId ? [personId] : []);
    return { token, text: isAside ? `${token} hurry` : `${token} wire ${pick(dice, amounts)}` };
  }

  private anyThread(dice) {
    return pick(dice, [...this.fleet.records.threads.keys()]);
  }

  private newThreadId() {
    return `thread${this.fleet.records.threads.size + 1}`;
  }
}
