import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, test } from "vitest";
import { World } from "../../test/world.ts";
import {
  awaitedRequests,
  effectsOf,
  hasEnded,
  initialState,
  isPaired,
  reduce,
  sizeOf,
  Transcript,
  threadEvent,
  threadState,
  wording,
} from "../index.ts";

// SEED=1 RUNS=20000 npx vitest run promises
const seed = Number(process.env.SEED ?? 20_261_219);
const numRuns = Number(process.env.RUNS ?? 400);

const weights = {
  work: 24,
  begin: 6,
  land: 4,
  answer: 10,
  childEnds: 2,
  stray: 4,
  message: 3,
  crash: 2,
  pause: 1,
  resume: 3,
  cancel: 1,
  fork: 1,
};
const names = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));
const move = fc.noBias(fc.tuple(fc.constantFrom(...names), fc.nat(2 ** 16)));
const stored = (value) => JSON.parse(JSON.stringify(value));

/** Judges from the requests, the log and its own ledger, and never from what the snapshot says of a call. */
function judgeOf(reached) {
  const ledger = new Map();
  const leave = new Map();
  return {
    onRun({ requests, state }, { id, tool, args }) {
      if (tool === "pay") {
        const approval = [...requests.values()].findLast(
          ({ callId, kind }) => callId === id && kind === "approval",
        );
        assert.equal(approval?.status, "approved", "promise 2: it ran unapproved");
        assert.deepEqual(args, approval.call.args, "promise 2: it ran with other arguments");
        if (approval.revision > 0) reached("an edited call ran");
        if (approval.votes.length > 1) reached("a quorum was met");
        if (state.forkedFrom) reached("a fork paid");
      }
      const runs = ledger.get(args.work) ?? 0;
      ledger.set(args.work, runs + 1);
      if (runs === 0 || tool === "read") return;
      assert.ok(runs <= (leave.get(id) ?? 0), "promise 3: it ran again unasked");
      reached("a doubt was retried");
    },

    onAsk({ log, state }) {
      const whole = new Transcript(log);
      const messages = whole.messages(state.messages);
      assert.ok(isPaired(messages), "promise 6: a call is parted from its result");
      assert.ok(!messages.some(({ text }) => text === wording.noResultYet), "promise 6: a result is missing");
      for (const { role, opaque } of messages)
        assert.ok(role !== "assistant" || opaque.step > 0, "promise 6: opaque");
      const written = log.flatMap(({ type, input }) => (type === "message_received" ? input : []));
      assert.deepEqual(
        messages.map(({ text }) => text).filter((text) => text.startsWith("message_")),
        written,
      );
      assert.equal(
        whole.size,
        messages.reduce((sum, each) => sum + sizeOf(each), 0),
      );
      if (!state.summarised) return;
      const seen = (transcript) => [
        transcript.messages(),
        transcript.size,
        transcript.length,
        transcript.lastSent,
      ];
      assert.deepEqual(seen(new Transcript(log.slice(state.summarised), state.summarised)), seen(whole));
      reached("a step followed a summary");
    },

    onEvent({ log, state, requests, flights }, event, before) {
      reached(event.type);
      const request = requests.get(event.requestId);
      const callId = event.callId ?? request?.callId;
      if (event.verdict?.decision === "retry") leave.set(callId, (leave.get(callId) ?? 0) + 1);
      for (const id of awaitedRequests(state))
        assert.equal(requests.get(id)?.status, "pending", "it waits in vain");
      const phase = before.calls.find(({ id }) => id === callId)?.phase;
      if (event.type === "call_succeeded") reached(`a result came while ${phase}`);
      if (event.type === "step_decided" && [...flights.keys()].some((key) => key.startsWith("output:")))
        reached("a step overtook a check");
      if (event.type !== "thread_completed") return;
      assert.equal(
        event.output,
        log.findLast(({ type }) => type === "step_decided").text,
        "an old answer was given",
      );
      const reviewed = [...requests.values()].some(
        ({ status, message }) => status === "approved" && message === event.output,
      );
      assert.ok(reviewed, "the answer was not the one reviewed");
    },
  };
}

test(`any order of events keeps the promises, replays to its snapshot, and comes to an end (seed ${seed})`, {
  timeout: numRuns * 100,
}, () => {
  const reached = new Set();
  const property = fc.property(fc.array(move, { maxLength: 200, size: "max" }), (moves) => {
    const world = new World(judgeOf((what) => reached.add(what)));
    for (const [name, roll] of moves) world[name](roll);

    // As across restarts: every event and every snapshot has been through the store.
    const [first, ...rest] = stored(world.log).map((event) => threadEvent.parse(event));
    const replayed = rest.reduce(
      (state, event) => threadState.parse(stored(reduce(state, event))),
      initialState(first),
    );
    assert.deepEqual(stored(replayed), stored(world.state));

    const isOver = () =>
      hasEnded(world.state.phase) && world.state.phase !== "failed" && effectsOf(world.state).length === 0;
    for (let round = 0; round < 60 && !isOver(); round++) world.cooperate();
    assert.ok(isOver(), "it is stuck");
    assert.deepEqual(world.pending(), []);
  });
  fc.assert(property, { seed, numRuns });

  // The property says nothing of states that the moves do not reach.
  const notMade = [
    "thread_started",
    "thread_forked",
    "feedback_given",
    "step_limited",
    "step_interrupted",
    // test/simulation makes these, on real workflows.
    "steps_checked",
    "signal_received",
    "signal_refused",
    "thread_stalled",
    "worker_found",
    "place_changed",
  ];
  const wanted = [
    ...threadEvent.options.map(({ shape }) => shape.type.value).filter((type) => !notMade.includes(type)),
    ...["proposed", "asking", "interrupted", "abandoned", "away"].map(
      (phase) => `a result came while ${phase}`,
    ),
    "an edited call ran",
    "a quorum was met",
    "a fork paid",
    "a doubt was retried",
    "a step followed a summary",
    "a step overtook a check",
  ];
  expect(wanted.filter((what) => !reached.has(what))).toEqual([]);
});
