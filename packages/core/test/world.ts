import {
  awaitedRequests,
  effectsOf,
  forkLog,
  initialState,
  openRequest,
  reduce,
  reduceRequest,
  replay,
} from "../src/index.ts";
import { outcomeOf } from "./outcomes.ts";
import { cancelled, event, message, paused, resumed, started } from "./story.ts";

const pick = (list, roll) => list[roll % list.length];
const isResult = ({ type }) => type === "call_succeeded" || type === "call_failed";
/** These carry no mark by which a second copy could be told from a new one: the commit's fence keeps it out. */
const fenced = ["request_opened", "limit_reached", "step_failed", "thread_failed", "output_refused"];

/** One thread with its worker, its people and its faults. Each method that takes a roll is a move. */
export class World {
  log = [started];
  state = initialState(started);
  requests = new Map();
  /** Outcomes of effects that have begun, by the effect's key. */
  flights = new Map();
  cleared = new Set();
  /** Events that may yet arrive, late or for a second time. */
  strays = [];
  ids = 0;
  judge;

  constructor(judge) {
    this.judge = judge;
  }

  newId = (kind) => `${kind}_${++this.ids}_`;
  run = (call) => this.judge.onRun(this, call);
  pending = () => [...this.requests.values()].filter(({ status }) => status === "pending");

  commit(...events) {
    for (const each of events) {
      const before = this.state;
      this.state = reduce(before, each);
      if (this.state === before) continue;
      this.log.push(each);
      if (each.type === "call_started") this.cleared.add(each.callId);
      if (each.type === "request_opened")
        this.requests.set(
          each.requestId,
          openRequest({ id: each.requestId, createdAt: 0, callId: each.callId }, each.ask),
        );
      // Only an owner's own events are void after a cancel.
      if (each.type === "thread_cancelled") this.dropFlights();
      for (const { id } of this.pending())
        if (!awaitedRequests(this.state).includes(id)) this.tell(id, event("request_withdrawn"));
      this.judge.onEvent(this, each, before);
    }
  }

  tell(requestId, news) {
    const before = this.requests.get(requestId);
    const after = reduceRequest(before, news);
    this.requests.set(requestId, after);
    if (before.verdict || !after.verdict) return;
    const settled = event("request_settled", { requestId, verdict: after.verdict });
    this.strays.push(settled);
    this.commit(settled);
  }

  dropFlights() {
    this.strays.push(...[...this.flights.values()].flat().filter(isResult));
    this.flights.clear();
  }

  begin(roll) {
    const effect = pick(
      effectsOf(this.state).filter(({ id }) => !this.flights.has(id)),
      roll >> 13,
    );
    if (effect?.type === "decide_step") this.judge.onAsk(this);
    if (effect) this.flights.set(effect.id, outcomeOf(this, effect, roll));
    return effect?.id;
  }

  land(roll, key = pick([...this.flights.keys()], roll)) {
    const events = this.flights.get(key) ?? [];
    this.flights.delete(key);
    this.strays.push(...events.filter(({ type }) => !fenced.includes(type)));
    this.commit(...events);
  }

  work(roll) {
    this.land(roll, this.begin(roll));
  }

  /** Mostly to a request that is open, and sometimes to one that is not. */
  answer(roll) {
    const request = pick(roll % 8 === 7 ? [...this.requests.values()] : this.pending(), roll >> 3);
    if (!request) return;
    const approve = { decision: "approve" };
    const edit = { ...approve, args: { ...request.call?.args, edit: roll % 3 } };
    const answers = {
      approval: [approve, approve, approve, edit, edit, { decision: "reject" }],
      question: [{ decision: "answer", text: "Yes" }],
      doubt: ["done", "retry", "retry", "failed"].map((decision) => ({ decision })),
    };
    const ballot = {
      voter: { id: this.newId("human") },
      via: "api",
      revision: request.revision,
      answer: pick(answers[request.kind], roll >> 6),
    };
    this.tell(request.id, roll % 16 === 1 ? event("request_expired") : event("answer_received", ballot));
  }

  childEnds(roll) {
    const call = pick(
      this.state.calls.filter(({ childId }) => childId),
      roll,
    );
    if (call) this.commit(event("call_succeeded", { callId: call.id, attempt: 1, result: "Helped" }));
  }

  stray(roll) {
    this.commit(...this.strays.slice(-1 - (roll % 8)).slice(0, 1));
  }

  crash() {
    this.dropFlights();
    this.cleared.clear();
    this.commit(event("worker_lost"));
  }

  message = () => this.commit(message(this.newId("message")));
  pause = () => this.commit(paused);
  resume = () => this.commit(resumed);
  cancel = () => this.commit(cancelled);

  /** Goes on in the fork. Nothing of the original's reaches it. */
  fork(roll) {
    const seq = Math.max(1, this.log.length - (roll % 8));
    const input = roll % 5 === 0 ? this.newId("message") : undefined;
    this.log = forkLog(this.log, {
      threadId: this.newId("fork"),
      at: 1,
      seq,
      input,
      newCallId: () => this.newId("call"),
    });
    this.state = replay(this.log);
    for (const kept of [this.requests, this.flights, this.cleared]) kept.clear();
    this.strays = [];
  }

  /** One round without faults, in which everyone does their part. */
  cooperate() {
    if (this.state.phase === "failed" || this.state.pause?.reason === "asked") this.resume();
    this.land(0);
    this.work(0);
    this.answer(0);
    this.childEnds(0);
  }
}
