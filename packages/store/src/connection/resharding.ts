import type { Cluster, Command, Redis } from "ioredis";

const suffix = ":absent";

/** Returns a Redis key that is never written. It has the same hash tag as `key`, and so the same slot. */
export function absentKeyBeside(key: string): string {
  return key + suffix;
}

/**
 * Makes a cluster client's scripts wait while their slot moves to another node.
 *
 * A slot moves a few keys at a time, and Redis routes a script by the keys that it declares. Our scripts and
 * BullMQ's also use keys that they do not declare, so they could run on a node that has only half of those.
 * Each script therefore declares one more key, which never exists. Until the slot has arrived, both nodes
 * refuse a command of several keys of which one is missing, and ioredis sends it again.
 * A plain command needs none of this, since Redis knows all of its keys and sends it to where they are.
 */
export function withReshardGuard(cluster: Cluster): Cluster {
  const send = cluster.sendCommand.bind(cluster);
  cluster.sendCommand = (command, ...rest) => {
    declareAbsentKey(command);
    return send(command, ...rest);
  };
  // BullMQ makes connections of its own from the one that it is given.
  const duplicate = cluster.duplicate.bind(cluster);
  cluster.duplicate = ((nodes, options) =>
    withReshardGuard(duplicate(nodes, options) as Cluster)) as Cluster["duplicate"];
  // ioredis ignores the reply to ASKING, so losing the connection just then would be an unhandled rejection.
  cluster.on("+node", (node: Redis) => {
    const asking = node.asking.bind(node);
    node.asking = () => asking().catch(() => "OK");
  });
  return cluster;
}

/** The arguments of a script are its source or digest, the count of its keys, the keys, and then the rest. */
function declareAbsentKey({ name, args }: Command): void {
  if (name !== "evalsha" && name !== "eval") return;
  const count = Number(args[1]);
  const absent = absentKeyBeside(String(args[2]));
  // A command that had to wait for a connection passes through here twice.
  if (count === 0 || args[1 + count] === absent) return;
  args.splice(2 + count, 0, absent);
  args[1] = String(count + 1);
}
