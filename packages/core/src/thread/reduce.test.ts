import { describe, test } from "vitest";
import {
  began,
  cancelled,
  decided,
  drafted,
  event,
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

const draft = drafted(1, "Done");
const completed = event("thread_completed", { output: "Done", draftStep: 1 });
const failed = event("thread_failed", { error: { code: "permanent", message: "Down" } });
const ask = { kind: "approval", message: "?", rule: {} };

describe("a thread", () => {
  test("takes each step once and in order, and ends with its checked answer", () => {
    given().when(drafted(2, "Early"), completed).thenIgnored();
    given().when(draft).thenEffects(["check_output"]);
    given(draft).when(completed).thenState({ phase: "completed", output: "Done" }).thenEffects([]);
    given(draft, completed).when(draft, completed, failed, paused, resumed, cancelled).thenIgnored();
  });

  test("does not end over a message that the model has not seen", () => {
    given(message("Wait")).when(draft, completed).thenEffects(["decide_step"]).thenTold("Done", "Wait");
  });

  test.each([[[draft, completed]], [[failed]], [[cancelled]]])(
    "that has ended goes on with a message (%#)",
    (end) => {
      given(...end)
        .when(message("More"))
        .thenState({ phase: "active", output: undefined, error: undefined })
        .thenEffects(["decide_step"]);
    },
  );

  test("that was cancelled takes no late step, and cannot be resumed", () => {
    given(cancelled).when(proposed, resumed, cancelled, failed).thenIgnored();
  });

  test("at a limit goes on with that count at zero, or is cancelled", () => {
    const usage = { inputTokens: 9, outputTokens: 1 };
    const limit = [
      event("limit_reached", { limit: "tokens", message: "" }),
      event("request_opened", { requestId: "on", ask }),
    ];
    const story = given({ ...proposed, usage }, began, paid, ...limit);
    story.when(message("Go on"), paused).thenEffects([]);
    story
      .when(settled("on", "approve"))
      .thenState({ phase: "active", usage, spent: { tokens: 0, steps: 1 } });
    story.when(settled("on", "reject")).thenState({ phase: "cancelled" });
    story.when(resumed, settled("on", "reject")).thenState({ phase: "active" });
  });

  test("counts the same calls and errors in a row, until something else happens", () => {
    const story = given(proposed, began, ofCall("call_failed", { message: "no" }));
    story.when(decided(2, [refund])).thenState({ spent: { repeats: 2, errors: 2 } });
    story
      .when(decided(2, [{ ...refund, args: {} }]), began, paid)
      .thenState({ spent: { repeats: 1, errors: 0 } });
  });
});

describe("a review", () => {
  const opened = event("request_opened", { requestId: "review", review: true, draftStep: 1, ask });

  test("holds the answer until it is approved", () => {
    given(draft, opened).when(completed, opened).thenIgnored();
    given(draft, opened)
      .when(settled("review", "approve"), settled("review", "reject"), completed)
      .thenState({ phase: "completed" });
  });

  test("sends a rejected answer back with the comment, and keeps one that expired", () => {
    given(draft, opened)
      .when(settled("review", "reject", { comment: "Too curt" }))
      .thenEffects(["decide_step"])
      .thenTold("Too curt");
    given(draft, opened)
      .when(settled("review", "expire"))
      .thenState({ error: { code: "review_expired" } });
    given(draft, opened, settled("review", "expire")).when(resumed).thenEffects(["check_output"]);
  });

  test("is void once a message has come", () => {
    given(draft, opened, message("Wait")).when(settled("review", "approve"), completed).thenIgnored();
  });

  test("of an earlier answer, or any other verdict on it, is not taken for the next", () => {
    const refused = event("output_refused", { message: "No", draftStep: 1 });
    const late = [opened, completed, refused, { ...failed, draftStep: 1 }];
    given(draft, message("Wait"))
      .when(...late)
      .thenIgnored();
    given(draft, message("Wait"), drafted(2, "Other", 2))
      .when(...late)
      .thenIgnored();
  });
});
