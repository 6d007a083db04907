#!/usr/bin/env node
import { beforeExit } from "./process/before-exit.ts";
import { program } from "./program.ts";

// EPIPE means that a reader such as `head` has closed the pipe, which is not an error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  const expected = error instanceof Error && error.name === "HoldpointError";
  console.error(
    expected ? error.message : ((await import("./process/sentence-for.ts")).sentenceFor(error) ?? error),
  );
  process.exitCode = expected && "code" in error && error.code === "wrong_usage" ? 2 : 1;
}
await Promise.allSettled([...beforeExit].map((cleanup) => cleanup()));
// An agent's code may keep timers and sockets open for ever, so exit explicitly once the output is flushed.
process.stdout.write("", () => process.stderr.write("", () => process.exit()));
