import type { Redis } from "ioredis";

const chores: (() => void)[] = [];
const corked: Redis["stream"][] = [];
let isEnding = false;

function doChores(): void {
  for (let chore = chores.shift(); chore; chore = chores.shift()) chore();
}

/** In two goes, between which promises settle: what a chore sends after an `await` still leaves with the rest. */
function endTick(): void {
  if (isEnding) return;
  isEnding = true;
  setImmediate(doChores);
  setImmediate(() => {
    doChores();
    isEnding = false;
    for (const stream of corked.splice(0)) stream.uncork();
  });
}

/** Runs `chore`, which must not throw, at the end of this turn of the event loop, before its commands leave. */
export function atEndOfTick(chore: () => void): void {
  chores.push(chore);
  endTick();
}

/**
 * Makes the commands of one turn leave in one write. Redis then answers them together, and with
 * `appendfsync always` flushes to disk once for all of them. Unlike ioredis's auto-pipelining, no command
 * waits for the reply to another.
 */
export function corkWrites(redis: Redis): void {
  const send = redis.sendCommand.bind(redis);
  redis.sendCommand = (command, pipeline) => {
    const { stream } = redis;
    if (stream?.writableCorked === 0) {
      stream.cork();
      corked.push(stream);
      endTick();
    }
    return send(command, pipeline);
  };
}
