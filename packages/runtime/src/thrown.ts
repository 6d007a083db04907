import { cut, type EventOf, limits } from "@holdpoint/core";

// User code can throw anything, also an object whose getters throw. These functions never do.

export function stackOf(thrown: unknown): string | undefined {
  const stacks: string[] = [];
  for (let error = thrown; error && stacks.length < 3; error = fieldOf(error, "cause")) {
    const stack = fieldOf(error, "stack");
    if (typeof stack !== "string") break;
    // A stack begins with the message, and a long message must not push the frames out.
    const frames = Math.max(0, stack.search(/\n\s+at /));
    stacks.push(cut(stack.slice(0, frames), 300) + stack.slice(frames));
  }
  return stacks.length > 0 ? cut(stacks.join("\nCaused by: "), limits.stackLength) : undefined;
}

/** A failed `fetch` has its code on its cause, so that is looked at too. */
export function causeOf(thrown: unknown): EventOf<"call_failed">["cause"] {
  const name = fieldOf(thrown, "name");
  const code = fieldOf(thrown, "code") ?? fieldOf(fieldOf(thrown, "cause"), "code");
  return {
    name: typeof name === "string" ? cut(name, 200) : "Error",
    code:
      typeof code === "string"
        ? cut(code, 200)
        : typeof code === "number" && Number.isFinite(code)
          ? code
          : undefined,
  };
}

export function fieldOf(value: unknown, name: string): unknown {
  try {
    return Reflect.get(Object(value), name);
  } catch {
    return undefined;
  }
}
