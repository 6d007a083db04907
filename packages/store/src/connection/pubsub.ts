import { Cluster } from "ioredis";
import type { RedisKeys } from "../format/redis-keys.ts";
import { type Client, createClient, silenceMs } from "./connection.ts";
import { heartbeatMs } from "./health.ts";

/** An empty message tells the listener to read the current state again. */
type Listener = (message: string) => void;

interface Topic {
  listeners: Set<Listener>;
  ready: Promise<unknown>;
}

const burstMs = 200;

function callOnceSubscribed({ listeners, ready }: Topic, listener: Listener): void {
  ready.then(
    () => listeners.has(listener) && listener(""),
    () => {},
  );
}

/**
 * Publishes broadcasts, and subscribes to them over one connection. A broadcast is only a hint to read sooner, or a
 * copy of something that is or will be stored, so losing one loses no data.
 */
export class PubSub {
  private readonly url: string;
  private readonly redis: Client;
  private readonly keys: RedisKeys;
  private readonly topics = new Map<string, Topic>();
  /** Channels that nobody listens to any more. The next heartbeat unsubscribes from them all in one command. */
  private readonly unused = new Set<string>();
  private readonly unpublished = new Map<string, Set<string>>();
  private subscriber: Client | undefined;
  private heartbeat: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(url: string, redis: Client, keys: RedisKeys) {
    this.url = url;
    this.redis = redis;
    this.keys = keys;
  }

  publish(name: string, message: string): void {
    this.redis.publish(this.keys.topic(name), message).catch(() => {});
  }

  /** For news that comes in bursts. However often this is called, the message is published five times a second at most. */
  publishSoon(name: string, message: string): void {
    if (this.unpublished.size === 0) setTimeout(() => this.publishWaiting(), burstMs).unref();
    const messages = this.unpublished.get(name);
    if (messages) messages.add(message);
    else this.unpublished.set(name, new Set([message]));
  }

  /** The listener gets an empty message once the subscription is active, and again after each reconnection. */
  subscribe(name: string, listener: Listener): () => void {
    const subscriber = this.connection();
    const channel = this.keys.topic(name);
    const topic = this.topics.get(channel) ?? { listeners: new Set(), ready: subscriber.subscribe(channel) };
    this.topics.set(channel, topic);
    this.unused.delete(channel);
    topic.listeners.add(listener);
    callOnceSubscribed(topic, listener);
    return () => {
      if (!topic.listeners.delete(listener) || topic.listeners.size > 0) return;
      this.topics.delete(channel);
      this.unused.add(channel);
    };
  }

  get isConnected(): boolean {
    return this.subscriber === undefined || this.subscriber.status === "ready";
  }

  /** Returns how many connections are subscribed to each topic. A cluster counts them for each node. */
  async countSubscribers(names: string[]): Promise<number[]> {
    const nodes = this.redis instanceof Cluster ? this.redis.nodes("all") : [this.redis];
    const channels = names.map((name) => this.keys.topic(name));
    const replies = await Promise.all(nodes.map((node) => node.pubsub("NUMSUB", ...channels)));
    return names.map((_, index) => replies.reduce((sum, reply) => sum + Number(reply[2 * index + 1]), 0));
  }

  close(): void {
    this.isClosed = true;
    this.publishWaiting();
    clearTimeout(this.heartbeat);
    this.subscriber?.disconnect();
  }

  private publishWaiting(): void {
    for (const [name, messages] of this.unpublished)
      for (const message of messages) this.publish(name, message);
    this.unpublished.clear();
  }

  /**
   * Replaces the connection once it falls silent. A PING would not do: on a cluster, only commands about subscriptions
   * use the connection that has them.
   */
  private watch(subscriber: Client): void {
    this.heartbeat = setTimeout(() => {
      if (subscriber.status !== "ready") return this.watch(subscriber);
      const silence = setTimeout(() => {
        subscriber.disconnect();
        this.subscriber = undefined;
        this.connection()
          .connect()
          .catch(() => {});
      }, silenceMs).unref();
      this.heartbeat = silence;
      const replied = (): void => {
        clearTimeout(silence);
        if (this.subscriber === subscriber && !this.isClosed) this.watch(subscriber);
      };
      subscriber.unsubscribe(this.keys.topic("heartbeat"), ...this.unused).then(replied, replied);
      this.unused.clear();
    }, heartbeatMs).unref();
  }

  private connection(): Client {
    if (this.subscriber) return this.subscriber;
    const subscriber = createClient(this.url, "waiting");
    subscriber.on("message", (channel: string, message: string) => {
      for (const listener of this.topics.get(channel)?.listeners ?? []) listener(message);
    });
    subscriber.on("ready", () => {
      // Subscribing again also repairs a subscription that was refused. Listeners are told to read again only after it
      // is active, so that they cannot miss a change in between.
      for (const [channel, topic] of this.topics) {
        topic.ready = subscriber.subscribe(channel);
        for (const listener of topic.listeners) callOnceSubscribed(topic, listener);
      }
    });
    this.subscriber = subscriber;
    this.watch(subscriber);
    return subscriber;
  }
}
