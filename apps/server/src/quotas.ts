import { HoldpointError } from "@holdpoint/core";
import { type Caller, isUser } from "@holdpoint/operations";

export interface QuotaOptions {
  requestsPerMinute?: number;
  streamsPerKey?: number;
  userRequestsPerMinute?: number;
}

const streamsPerServer = 10_000;
const streamsPerUser = 20;

/** Whose use is counted, and how much they may have. */
interface Quota {
  name: string;
  holder: "key" | "user";
  requestsPerMinute: number;
  streams: number;
}

/**
 * Limits each API key's and each user's use of one server process. The counts are in memory, so counting puts no load on
 * Redis. A user's tokens share one quota, and do not use up that of the key which made them.
 */
export class Quotas {
  private readonly ofKey: Omit<Quota, "name">;
  private readonly ofUser: Omit<Quota, "name">;
  private readonly requests = new Map<string, number>();
  private readonly streams = new Map<string, number>();
  private allStreams = 0;
  private windowEndsAt = 0;

  constructor({ requestsPerMinute = 120_000, streamsPerKey = 2_000, userRequestsPerMinute }: QuotaOptions) {
    this.ofKey = { holder: "key", requestsPerMinute, streams: streamsPerKey };
    this.ofUser = {
      holder: "user",
      requestsPerMinute: userRequestsPerMinute ?? Math.min(600, requestsPerMinute),
      streams: Math.min(streamsPerUser, streamsPerKey),
    };
  }

  get secondsLeft(): number {
    return Math.max(1, Math.ceil((this.windowEndsAt - Date.now()) / 1000));
  }

  countRequest(caller: Caller | { link: string }): void {
    if (Date.now() >= this.windowEndsAt) {
      this.windowEndsAt = Date.now() + 60_000;
      this.requests.clear();
    }
    const { name, holder, requestsPerMinute } =
      "link" in caller ? { ...this.ofKey, name: `link:${caller.link}` } : this.quotaOf(caller);
    const count = (this.requests.get(name) ?? 0) + 1;
    this.requests.set(name, count);
    if (count <= requestsPerMinute) return;
    const message = `This ${holder} may make ${requestsPerMinute} requests a minute. Try again in ${this.secondsLeft} s.`;
    throw new HoldpointError("rate_limited", message);
  }

  /** Takes one of the caller's stream slots, and returns a function that frees it. */
  openStream(caller: Caller): () => void {
    const { name, holder, streams } = this.quotaOf(caller);
    const open = this.streams.get(name) ?? 0;
    if (open >= streams || this.allStreams >= streamsPerServer) {
      const message = `A ${holder} may have ${streams} streams open, and a server ${streamsPerServer}. Close some.`;
      throw new HoldpointError("too_many_streams", message);
    }
    this.streams.set(name, open + 1);
    this.allStreams++;
    return () => {
      this.allStreams--;
      const left = (this.streams.get(name) ?? 1) - 1;
      if (left > 0) this.streams.set(name, left);
      else this.streams.delete(name);
    };
  }

  private quotaOf(caller: Caller): Quota {
    return isUser(caller)
      ? { ...this.ofUser, name: `${caller.tenant ?? ""}/${caller.humanId}` }
      : { ...this.ofKey, name: caller.keyId };
  }
}
