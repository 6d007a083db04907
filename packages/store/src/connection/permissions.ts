/// <reference path="../lua/lua.d.ts" />

import { messageOf } from "@holdpoint/core";
import type { Redis } from "ioredis";
import { z } from "zod";
import type { Database } from "../format/database.ts";
import source from "../lua/permissions.lua";
import { isDenied, primariesOf } from "./connection.ts";
import { readRedisUrl } from "./redis-url.ts";

/** The commands with a key that Holdpoint and BullMQ send, from scripts or directly. */
const keyCommands = `
  bzpopmin del exists get hdel hexists hget hgetall hincrby hincrbyfloat hkeys hlen hmget hmset hrandfield hset hsetnx
  incr lindex llen lpush lrange lrem ltrim mget persist pexpire pttl rpop rpoplpush rpush sadd scard set smembers srem
  unlink xadd xtrim zadd zcard zcount zpopmin zrange zrangebylex zrangebyscore zrank zrem zremrangebyrank
  zremrangebyscore zrevrange zrevrangebylex zrevrangebyscore zscore`
  .trim()
  .split(/\s+/);

/** The settings that determine which permissions a process needs. */
interface Needs extends Database {
  url: string;
  waitsForReplicas: boolean;
}

const otherCommands = ["exec", "info", "multi", "ping", "time", "unsubscribe"];
const answers = z.array(z.number());

/** Says which ACL rules the Redis user lacks, and how to add them. Returns undefined if no node lacks any. */
export async function permissionProblem(store: Needs): Promise<string | undefined> {
  const found = await Promise.all(primariesOf(store.redis).map((node) => missingRules(node, store)));
  const rules = [...new Set(found.flat())];
  if (rules.length === 0) return undefined;
  const { prefix } = store.keys;
  const commands = rules.filter((rule) => rule.startsWith("+")).map((rule) => rule.slice(1).toUpperCase());
  const denied = [
    rules.includes(`~${prefix}:*`) && `read and write the keys ${prefix}:*`,
    rules.includes(`&${prefix}:*`) && `use the channels ${prefix}:*`,
    commands.length > 0 && `run ${commands.join(", ")}`,
  ].filter(Boolean);
  const where = store.redis.isCluster ? " on every node" : "";
  const { username: user = "default" } = readRedisUrl(store.url);
  return `The Redis user "${user}" may not ${denied.join(", or ")}: run \`ACL SETUSER ${user} ${rules.join(" ")}\`${where}.`;
}

async function missingRules(node: Redis, { redis, keys, waitsForReplicas }: Needs): Promise<string[]> {
  const denied = async (commands: string[][]): Promise<string[][]> => {
    const allowed = answers.parse(await node.eval(source, 0, JSON.stringify(commands)));
    return commands.filter((_, index) => allowed[index] === 0);
  };
  try {
    await denied([]);
  } catch (error) {
    if (!isDenied(error)) throw error;
    // The other permissions can only be checked with a script.
    return ["+eval", "+evalsha"];
  }

  const key = keys.record("thread:any");
  const samples = [key, keys.shared("settings"), `${keys.prefix}:{tasks}:wait`, `${keys.prefix}:note:any`];
  const channel = keys.topic("any");
  // A script needs read and write access to each Redis key that it declares, so this tests key access alone.
  const lacksKeys = (await denied(samples.map((sample) => ["eval", "", "1", sample]))).length > 0;
  const lacksChannels = await node.publish(channel, "").then(
    () => false,
    (error: unknown) => isDenied(error) && /channel/.test(messageOf(error)),
  );
  // Redis checks a command together with its key or channel, so commands are tested only if those are allowed.
  const commands = await denied([
    ["evalsha", "", "0"],
    ...otherCommands.map((name) => [name]),
    ...(redis.isCluster ? [["asking"]] : []),
    ...(waitsForReplicas ? [["wait", "1", "0"]] : []),
    ...(lacksKeys ? [] : keyCommands.map((name) => [name, key, key, key, key])),
    ...(lacksChannels ? [] : ["publish", "subscribe"].map((name) => [name, channel, channel])),
  ]);
  return [
    ...(lacksKeys ? [`~${keys.prefix}:*`] : []),
    ...(lacksChannels ? [`&${keys.prefix}:*`] : []),
    ...commands.map(([name]) => `+${name}`),
  ];
}
