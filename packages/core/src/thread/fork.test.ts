import { expect, test } from "vitest";
import { approved, asked, began, given, paid, paused, proposed, refund } from "../../test/story.ts";
import { forkLog } from "./fork.ts";

function forked(log, seq, input?) {
  const copy = forkLog(log, { threadId: "fork", at: 2, seq, input, newCallId: () => "call_new" });
  return given(...copy.slice(1));
}

test.each([2, 3, 4, 5, 6])("a fork at event %i knows that the original went on to pay", (seq) => {
  forked(given(proposed, asked, approved, began, paid).log, seq)
    .when()
    .thenEffects(["decide_step"])
    .thenTold("paid");
});

test("so does a fork of that fork", () => {
  const first = forked(given(proposed, asked, approved, began, paid).log, 3);
  forked(first.log, 3).when().thenEffects(["decide_step"]).thenTold("paid");
});

test("a call that is still running in the original is unknown in the fork, which takes no result for it", () => {
  const fork = forked(given(proposed, began).log, 3);
  fork.when().thenTold("unknown");
  fork.when(paid).thenIgnored();
});

test("an unused approval is not inherited, and the call gets a new id", () => {
  const fork = forked(given(proposed, asked, approved, paused).log, 5);
  fork.when(approved, began).thenIgnored();
  fork.when().thenState({ phase: "active", calls: [{ id: "call_new", phase: "proposed" }] });
  expect(JSON.stringify(fork.log)).not.toContain(refund.id);
});

test("a message takes the place of the open call", () => {
  forked(given(proposed, asked).log, 3, "Never mind")
    .when()
    .thenEffects(["decide_step"])
    .thenTold("did not run", "Never mind");
});
