import { expect, test } from "vitest";
import {
  asked,
  began,
  decided,
  drafted,
  event,
  given,
  message,
  paid,
  proposed,
  settled,
} from "../../test/story.ts";
import { Transcript } from "./transcript.ts";

test("a message in the middle of a step comes after the step's results", () => {
  given(proposed, began).when(message("Hurry"), paid).thenTold("paid", "Hurry");
});

test("the model is told of an edit along with the result", () => {
  given(proposed, asked, settled("approval", "approve", { args: { cents: 10 } }), began)
    .when(paid)
    .thenTold('changed the arguments to {"cents":10} before approving.\npaid');
});

const summary = event("history_summarised", {
  step: 2,
  through: 4,
  messagesSeen: 1,
  history: [{ role: "user", text: "So far" }],
});

test("a message that came while the summary was written follows it, and the summary counts once", () => {
  given(proposed, began, paid, message("Hurry")).when(summary).thenTold("So far", "Hurry");
  given(proposed, began, paid, summary).when(summary).thenIgnored();
});

test("what was sent before a summary is no base for the step after it", () => {
  const first = decided(1, proposed.calls, { instructions: "Be brief", rendered: { keep: 0, add: "[1]" } });
  const { log } = given(first, began, paid, summary, drafted(2, "Done"));
  expect(new Transcript(log.slice(4, 5), 4).lastSent).toEqual(new Transcript(log.slice(0, 5)).lastSent);
});
