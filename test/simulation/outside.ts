import { ModelError } from "@holdpoint/models";
import { diceOf, pick } from "./versions.ts";

export const amounts = [10, 100, 100, 9_000];
const helpersOf = {
  boss: ["lead", "clerk", "flow", "order"],
  lead: ["clerk", "flow", "await_bank"],
  clerk: [],
};

/** The model and the systems behind the tools. What they do follows from `roll`, and 0 is the shortest way to the end. */
export class Outside {
  roll = 0;
  threadId = "";
  oracle;
  tell = (_line: string) => {};

  onRun(tool, args, context, version) {
    const ending =
      this.roll === 0
        ? "done"
        : pick(diceOf(this.roll), ["done", "done", "done", "declined", "unknown", "unknown"]);
    this.tell(`${tool} runs with ${JSON.stringify(args)} under version ${version.number}: ${ending}`);
    this.oracle.toolRan(tool, args, context, version);
    if (ending !== "done") return ending;
    if (tool !== "look_up") return `${tool} went through`;
    const blocked = diceOf(this.roll + 1)(4) === 1;
    this.oracle.lookedUp(context.threadId, blocked);
    return { blocked, notes: "A long history. ".repeat(this.roll % 2 === 0 ? 0 : 8) };
  }

  onAct(what, context) {
    const ending =
      this.roll === 0
        ? "done"
        : pick(diceOf(this.roll), ["done", "done", "done", "done", "done", "declined", "unknown"]);
    this.tell(`${context.threadId} runs ${what}: ${ending}`);
    this.oracle.threads.get(context.threadId).hasRun = true;
    this.oracle.orders.acted(what, context, ending, this.oracle.isBelowCancelled(context.threadId));
    return ending;
  }

  respond(agent, { messages }) {
    const dice = diceOf(this.roll);
    const newToken = this.oracle.modelAsked(this.threadId, messages);
    const chance = this.roll === 0 ? 0 : dice(16);
    if (chance === 15) throw new ModelError(pick(dice, ["transient", "permanent"]), "The model is down.");
    const isDone = chance < (messages.length > 1 ? 8 : 2);
    const calls = isDone
      ? []
      : Array.from({ length: pick(dice, [1, 1, 1, 2]) }, () => callFor(agent, dice, newToken));
    const reply = {
      text: isDone ? `${newToken()} is my answer` : "",
      calls,
      opaque: { thought: newToken() },
    };
    this.oracle.modelReplied(reply);
    this.tell(`the model gives ${reply.text || JSON.stringify(calls)}`);
    return reply;
  }
}

function callFor(agent, dice, newToken) {
  const cents = pick(dice, amounts);
  const other = agent === "clerk" ? ["look_up"] : [...helpersOf[agent], ...helpersOf[agent]];
  const tool = pick(dice, ["pay", "pay", "pay", "pay", "pay", "ask_human", "ask_human", "sleep", ...other]);
  if (tool === "pay")
    return { tool, args: { ref: newToken(), centre: pick(dice, ["north", "south"]), cents } };
  if (tool === "look_up") return { tool, args: { ref: newToken() } };
  if (tool === "ask_human") return { tool, args: { question: "How much?" } };
  if (tool === "await_bank") return { tool, args: {} };
  if (tool === "sleep") return { tool, args: { duration: "10m" } };
  return { tool, args: { input: `${newToken()} wire ${cents}` } };
}
