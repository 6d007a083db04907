import { setMaxListeners } from "node:events";
import { type Feed, isTextDelta } from "@holdpoint/operations";

const heartbeatMs = 15_000;
/** How long events are batched while more are about to follow. Once the thread waits or ends, they are sent at once. */
const lingerMs = 100;
/** A reader that falls further behind than this misses text deltas. It still gets the full text in the step's event. */
const maxBufferedDeltas = 2_000;
/** If more broadcasts than this pile up, they are dropped and the events are read from Redis instead. */
const maxBufferedBroadcasts = 16;
const comment = ":\n\n";

export function frame(data: string, field = ""): string {
  return `${field && `${field}\n`}data: ${data}\n\n`;
}

/** Turns what a feed gives into server-sent events. */
export interface Watcher {
  feed: Pick<Feed<unknown>, "subscribe">;
  /** The path at which a reader can reconnect to the same stream. */
  path: string;
  headers?: Record<string, string>;
  /** The thread has just been started, so its first events can wait for those that follow. */
  isNew?: boolean;
  /** What is sent if the stream has to end before the thread has. */
  farewell?: string;
  /**
   * Returns the text to send next. `broadcasts` are for the feed. `deltas` holds the model's streamed text, and the
   * watcher removes the deltas that it has handled.
   */
  update(broadcasts: string[], deltas: string[]): Promise<{ text: string; next: "wait" | "read" | "end" }>;
}

export interface StreamOptions {
  /** Aborted when the server begins to stop. */
  stopping: AbortSignal;
  /** Rejects once the reader's key or token is no longer valid. */
  checkCaller(): Promise<unknown>;
  onClose(): void;
}

/** An open stream. Its reader asks for more only when there is room, which is all the flow control. */
export class Stream {
  readonly watcher: Watcher;
  private readonly deltas: string[] = [];
  private broadcasts: string[] = [];
  private isFirst = true;
  private isDue = false;
  private owesHeartbeat = false;
  private isClosed = false;
  private linger: NodeJS.Timeout | undefined;
  private wake: () => void = () => {};
  private readonly release: () => void;

  constructor(watcher: Watcher, { stopping, checkCaller, onClose }: StreamOptions) {
    this.watcher = watcher;
    const unsubscribe = watcher.feed.subscribe((broadcast) => this.onBroadcast(broadcast));
    const heartbeat = setInterval(() => {
      // The heartbeat also detects a revoked API key, and any change whose broadcast was lost.
      checkCaller().catch(this.close);
      this.owesHeartbeat = true;
      this.onBroadcast("");
    }, heartbeatMs);
    setMaxListeners(0, stopping);
    stopping.addEventListener("abort", this.close);
    this.release = () => {
      clearInterval(heartbeat);
      stopping.removeEventListener("abort", this.close);
      unsubscribe();
      onClose();
    };
    if (stopping.aborted) this.close();
  }

  readonly close = (): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.linger);
    this.release();
    this.wake();
  };

  /** Waits for the next text. It never rejects: a reader whose stream ends early reconnects, and then gets the error. */
  async next(): Promise<{ text: string; isLast: boolean }> {
    while (!this.isClosed) {
      if (!this.isDue) {
        await new Promise<void>((resolve) => (this.wake = resolve));
        continue;
      }
      this.isDue = false;
      const update = await this.watcher.update(this.broadcasts.splice(0), this.deltas).catch(this.close);
      if (!update) break;
      if (update.next === "end") this.close();
      if (update.next === "read") this.onBroadcast("");
      // Headers are sent with the first text, so the first update gives a comment if it has nothing else.
      const text = update.text || (this.isFirst || this.owesHeartbeat ? comment : "");
      this.isFirst = this.owesHeartbeat = false;
      if (text || update.next === "end") return { text, isLast: update.next === "end" };
    }
    return { text: this.watcher.farewell ?? "", isLast: true };
  }

  private onBroadcast(message: string): void {
    if (this.isClosed) return;
    const { broadcasts, deltas } = this;
    if (!isTextDelta(message))
      this.broadcasts = broadcasts.length < maxBufferedBroadcasts ? [...broadcasts, message] : [""];
    else if (deltas.length < maxBufferedDeltas) deltas.push(message);
    // "." marks a commit that more will follow, which can wait. Anything else triggers an update at once. That includes
    // a text delta, which must be sent after the events that precede it.
    if (message.startsWith(".") || (message === "" && this.watcher.isNew && this.isFirst))
      this.linger ??= setTimeout(() => this.updateNow(), lingerMs);
    else this.updateNow();
  }

  private updateNow(): void {
    clearTimeout(this.linger);
    this.linger = undefined;
    this.isDue = true;
    this.wake();
  }
}
