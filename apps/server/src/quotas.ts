import { HoldpointError } from "@holdpoint/core";

export interface QuotaOptions {
  requestsPerMinute?: number;
  streamsPerKey?: number;
}

const streamsPerServer = 10_000;

/** Limits each API key's use of one server process. The counts are in memory, so counting puts no load on Redis. */
export class Quotas {
  private readonly requestsPerMinute: number;
  private readonly streamsPerKey: number;
  private readonly requests = new Map<string, number>();
  private readonly streams = new Map<string, number>();
  private allStreams = 0;
  private windowEndsAt = 0;

  constructor({ requestsPerMinute = 120_000, streamsPerKey = 2_000 }: QuotaOptions) {
    this.requestsPerMinute = requestsPerMinute;
    this.streamsPerKey = streamsPerKey;
  }

  get secondsLeft(): number {
    return Math.max(1, Math.ceil((this.windowEndsAt - Date.now()) / 1000));
  }

  countRequest(keyId: string): void {
    if (Date.now() >= this.windowEndsAt) {
      this.windowEndsAt = Date.now() + 60_000;
      this.requests.clear();
    }
    const count = (this.requests.get(keyId) ?? 0) + 1;
    this.requests.set(keyId, count);
    if (count <= this.requestsPerMinute) return;
    const message = `This key may make ${this.requestsPerMinute} requests a minute. Try again in ${this.secondsLeft} s.`;
    throw new HoldpointError("rate_limited", message);
  }

  /** Takes one of the API key's stream slots, and returns a function that frees it. */
  openStream(keyId: string): () => void {
    const open = this.streams.get(keyId) ?? 0;
    if (open >= this.streamsPerKey || this.allStreams >= streamsPerServer) {
      const message = `A key may have ${this.streamsPerKey} streams open, and a server ${streamsPerServer}. Close some.`;
      throw new HoldpointError("too_many_streams", message);
    }
    this.streams.set(keyId, open + 1);
    this.allStreams++;
    return () => {
      this.allStreams--;
      this.streams.set(keyId, (this.streams.get(keyId) ?? 1) - 1);
    };
  }
}
