import { test } from "vitest";
import {
  approved,
  asked,
  began,
  cancelled,
  cutOff,
  decided,
  doubted,
  given,
  message,
  ofCall,
  paid,
  paused,
  proposed,
  refund,
  resumed,
  settled,
} from "../../test/story.ts";

test("a call that waits for a person calls for no work, and cannot be started", () => {
  given(proposed).when(asked).thenEffects([]);
  given(proposed, asked).when(began, paid, asked, settled("another", "approve")).thenIgnored();
  given(proposed, asked).when(message("Yes, approved")).thenEffects([]);
});

test("an approved call is checked again, and runs with what was approved whatever its start says", () => {
  given(proposed, asked).when(approved).thenEffects(["check_call"]);
  given(proposed, asked, settled("approval", "approve", { args: { cents: 10 } }))
    .when({ ...began, args: { cents: 99 } })
    .thenEffects(["run_call"])
    .thenState({ calls: [{ args: { cents: 10 } }] });
});

test.each([settled("approval", "reject"), settled("approval", "expire"), cancelled])(
  "nothing runs after $type $verdict.decision",
  (end) => {
    given(proposed, asked).when(end).thenTold("did not run");
    given(proposed, asked, end).when(approved, began, paid).thenIgnored();
  },
);

test("duplicates of an approval, a start and a result change nothing", () => {
  given(proposed, asked, approved, began).when(proposed, approved, began).thenIgnored();
  given(proposed, began, paid)
    .when(paid, cutOff, ofCall("call_failed", { message: "no" }))
    .thenIgnored();
});

test("a cut-off call is rescheduled only if it was started as repeatable", () => {
  const rescheduled = ofCall("call_rescheduled", { retryAt: 9 });
  given(proposed, began, cutOff)
    .when(rescheduled, { ...began, attempt: 2 })
    .thenIgnored();
  given(proposed, { ...began, repeatable: true }, cutOff)
    .when(rescheduled)
    .thenEffects(["check_call"]);
});

test("a doubt is settled by a person, or by the late result", () => {
  const doubt = given(proposed, began, cutOff, doubted);
  doubt.when(settled("doubt", "retry")).thenEffects(["check_call"]);
  doubt
    .when(settled("doubt", "done", { result: "receipt 7" }))
    .thenEffects(["decide_step"])
    .thenTold("receipt 7");
  doubt.when(settled("doubt", "failed")).thenTold("did not take effect");
  doubt.when(paid, settled("doubt", "retry")).thenEffects(["decide_step"]).thenTold("paid");
});

test("an earlier attempt's result ends a retry, and its error does not", () => {
  const retry = given(proposed, began, cutOff, doubted, settled("doubt", "retry"), { ...began, attempt: 2 });
  retry.when(ofCall("call_failed", { message: "no" }), cutOff).thenIgnored();
  retry.when(paid).thenEffects(["decide_step"]);
});

test("a cancel leaves a started call unknown, until its result comes after all", () => {
  given(proposed, began).when(cancelled).thenEffects(["abandon_call"]).thenTold("unknown");
  given(proposed, began, cancelled, ofCall("call_abandoned", { outcome: "unknown" }))
    .when(paid)
    .thenState({ phase: "cancelled", calls: [] })
    .thenTold("paid");
});

test("a pause starts nothing, and lets what has started finish", () => {
  given(proposed, paused).when(began, asked).thenIgnored();
  given(proposed, began).when(paused).thenEffects(["run_call"]);
  given(proposed, asked, paused).when(approved).thenEffects([]);
  given(proposed, asked, paused, approved).when(resumed).thenEffects(["check_call"]);
});

test("the calls of a step do not wait for each other, and the next step waits for all", () => {
  const step = decided(1, [refund, { ...refund, id: "call_2" }]);
  const other = [began, paid].map((each) => ({ ...each, callId: "call_2" }));
  given(step).when(asked).thenEffects(["check_call"]);
  given(step, asked, ...other)
    .when(decided(2, []))
    .thenIgnored();
  given(step, asked, ...other)
    .when(settled("approval", "reject"))
    .thenEffects(["decide_step"])
    .thenTold("Rejected", "paid");
});

test("a sleep waits for its time and a child for nothing, and a cancel drops both", () => {
  const child = { ...began, child: { threadId: "t~1", agent: "helper", input: "Go" } };
  given(proposed)
    .when({ ...began, wakeAt: 9 })
    .thenEffects(["wake_call"]);
  given(proposed).when(child).thenEffects([]);
  given(proposed, child, cancelled).when(paid).thenIgnored();
  given(proposed, child)
    .when({ ...paid, usage: { inputTokens: 5, outputTokens: 2 } })
    .thenState({ spent: { tokens: 7 } });
});
