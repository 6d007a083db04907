import type { Redis } from "ioredis";

const callbacks: (() => void)[] = [];
const corked: Redis["stream"][] = [];
let isScheduled = false;

function runCallbacks(): void {
  for (let callback = callbacks.shift(); callback; callback = callbacks.shift()) callback();
}

/**
 * Runs the callbacks in two rounds, between which promises settle. A command that a callback sends after an `await` is
 * therefore still written together with the rest.
 */
function scheduleEndOfTick(): void {
  if (isScheduled) return;
  isScheduled = true;
  setImmediate(runCallbacks);
  setImmediate(() => {
    runCallbacks();
    isScheduled = false;
    for (const stream of corked.splice(0)) stream.uncork();
  });
}

/** Runs `callback` at the end of this tick, before the tick's commands are written. It must not throw. */
export function atEndOfTick(callback: () => void): void {
  callbacks.push(callback);
  scheduleEndOfTick();
}

/**
 * Sends all commands of one tick in one write to the socket. Redis then answers them together, and with
 * `appendfsync always` flushes to disk once for all of them. Unlike with ioredis's auto-pipelining, no command waits
 * for the reply to another.
 */
export function corkWrites(redis: Redis): void {
  const send = redis.sendCommand.bind(redis);
  redis.sendCommand = (command, pipeline) => {
    const { stream } = redis;
    if (stream?.writableCorked === 0) {
      stream.cork();
      corked.push(stream);
      scheduleEndOfTick();
    }
    return send(command, pipeline);
  };
}
