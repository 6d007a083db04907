import type { RedisKeys } from "../format/redis-keys.ts";
import { type Client, createClient } from "./connection.ts";

/** An empty message tells the listener to read the current state again. */
type Listener = (message: string) => void;

interface Topic {
  listeners: Set<Listener>;
  ready: Promise<unknown>;
}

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
  private subscriber: Client | undefined;

  constructor(url: string, redis: Client, keys: RedisKeys) {
    this.url = url;
    this.redis = redis;
    this.keys = keys;
  }

  publish(name: string, message: string): void {
    this.redis.publish(this.keys.topic(name), message).catch(() => {});
  }

  /** The listener gets an empty message once the subscription is active, and again after each reconnection. */
  subscribe(name: string, listener: Listener): () => void {
    const subscriber = this.connection();
    const channel = this.keys.topic(name);
    const topic = this.topics.get(channel) ?? { listeners: new Set(), ready: subscriber.subscribe(channel) };
    this.topics.set(channel, topic);
    topic.listeners.add(listener);
    callOnceSubscribed(topic, listener);
    return () => {
      if (!topic.listeners.delete(listener) || topic.listeners.size > 0) return;
      this.topics.delete(channel);
      subscriber.unsubscribe(channel).catch(() => {});
    };
  }

  close(): void {
    this.subscriber?.disconnect();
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
    return subscriber;
  }
}
