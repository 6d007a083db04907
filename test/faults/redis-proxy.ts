import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** The first whole command in what a client has sent, if there is one yet. */
function firstCommand(sent: string) {
  let at = sent.indexOf("\r\n") + 2;
  if (at < 2) return undefined;
  const words = [];
  for (let left = Number(sent.slice(1, at - 2)); left > 0; left--) {
    const start = sent.indexOf("\r\n", at) + 2;
    if (start < 2) return undefined;
    at = start + Number(sent.slice(at + 1, start - 2)) + 2;
    if (at > sent.length) return undefined;
    words.push(sent.slice(start, at - 2));
  }
  return { words, raw: sent.slice(0, at) };
}

/**
 * Stands between clients and a test's Redis. `judge` sees each command, and may return "drop" to end the
 * connection in its place, or "mute" to pass it on and end the connection in place of its reply.
 * New connections go to whatever `target` is then.
 */
export async function startRedisProxy(target: string, judge = (_words: string[]) => undefined) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect({ host: "127.0.0.1", port: Number(new URL(proxy.target).port), noDelay: true });
    for (const socket of [client, redis]) sockets.add(socket.on("error", () => {}));
    client.on("close", () => redis.end());
    redis.on("close", () => client.destroy()).pipe(client);
    let sent = "";
    client.setEncoding("latin1").on("data", (text) => {
      sent += text;
      // Commands that came together go on together, so that their replies do too, as they would with no proxy.
      redis.cork();
      for (let command = firstCommand(sent); command && !client.destroyed; command = firstCommand(sent)) {
        sent = sent.slice(command.raw.length);
        const verdict = judge(command.words);
        if (verdict !== "drop") redis.write(command.raw, "latin1");
        if (!verdict) continue;
        redis.unpipe(client).resume();
        client.destroy();
      }
      redis.uncork();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const url = Object.assign(new URL(target), { port: server.address().port }).href;
  const proxy = {
    url,
    target,
    /** Closes the connections that are open now. */
    cut() {
      for (const socket of sockets) socket.destroy();
    },
    /** Leaves the connections that are open now open, and passes nothing on over them. */
    silence() {
      for (const socket of sockets)
        socket.unpipe().removeAllListeners("data").removeAllListeners("close").pause();
    },
  };
  return proxy;
}

/** Claims of threads, and commits. Renewals and sweeps, which come by the clock, are left out. */
export function changesRecord([name, , , , , first, second, ...rest]: string[]) {
  const isClaim = first?.startsWith("threads-") && /^\w+\.\d+-$/.test(second);
  return (
    /^eval/i.test(name) &&
    (isClaim || /"writes".*(thread:thr_|request:req_)/.test([first, second, ...rest].join()))
  );
}
