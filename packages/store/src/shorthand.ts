/**
 * Half of a small record's JSON consists of our own field names and values. The commonest are stored as two bytes:
 * U+0001, which JSON never holds unescaped, and a character for the word's position in this list. Plain JSON is valid
 * shorthand too.
 *
 * The list is part of the stored format. It has room for 95 words, and may only be extended in a new format.
 */
const words = `
  agent: approval: args: ask: at: attempt: attempts: by: cachedTokens: call: callId: calls: channel: cost: costUsd:
  crashes: createdAt: decision: deliveries: detail: draftStep: durationMs: errors: failures: humanId: id: input:
  inputTokens: kind: lastCalls: message: messages: messagesSeen: metadata: model: next: opaque: outcome: output:
  outputTokens: phase: priority: prompt: providerId: reached: reason: reasoningTokens: receipt: repeatable: repeats:
  request: requestId: result: revision: round: routes: rule: settledAt: spent: stage: status: step: steps: text:
  threadId: tokens: tool: type: updatedAt: usage: verdict: votes:
  active approval call_started call_succeeded completed normal pending request_opened request_settled step_decided
  thread_completed thread_started
  call_ req_ thr_`
  .trim()
  .split(/\s+/);

const firstCode = 0x20;
// Each word is a field's name, a whole string value, or the prefix of an id.
const spelledOut = words.map((word) => (word.endsWith("_") ? `"${word}` : word.replace(/\w+/, '"$&"')));
const shortened = new Map(spelledOut.map((word, index) => [word, String.fromCharCode(1, firstCode + index)]));
const anyWord = new RegExp(spelledOut.join("|"), "g");

export function toShorthand(json: string): string {
  return json.replace(anyWord, (word) => shortened.get(word) ?? word);
}

export function fromShorthand(text: string): string {
  let json = "";
  let from = 0;
  for (let at = text.indexOf("\u0001"); at >= 0; at = text.indexOf("\u0001", from)) {
    // An unknown code is left in, so that the text fails to parse.
    json += text.slice(from, at) + (spelledOut[text.charCodeAt(at + 1) - firstCode] ?? "\u0001");
    from = at + 2;
  }
  return json + text.slice(from);
}
