import { HoldpointError, type Human, messageOf, type Route } from "@holdpoint/core";
import type { Channel } from "./channel.ts";
import type { AllowedAddresses } from "./outside/allowed-addresses.ts";
import { protocols } from "./outside/shapes.ts";

/** The channels that a process has been set up with. */
export class Channels {
  readonly all: readonly Channel[];
  readonly isAllowed: AllowedAddresses;
  private readonly hasDefaultAddresses: boolean;
  private ofTenants: Channels | undefined;

  /** If two channels have the same name, the later one is used. */
  constructor(
    channels: readonly Channel[],
    isAllowed: AllowedAddresses = () => false,
    hasDefaultAddresses = true,
  ) {
    this.hasDefaultAddresses = hasDefaultAddresses;
    this.isAllowed = isAllowed;
    this.all = [...new Map(channels.map((channel) => [channel.name, channel])).values()];
  }

  /**
   * The channels as a tenant has them. The default Slack channel, the default mailbox and the webhooks of outside
   * agents are read by people and programs that belong to no tenant, so nothing of a tenant's may go there.
   */
  forTenant(tenant: string | undefined): Channels {
    if (tenant === undefined) return this;
    this.ofTenants ??= new Channels(
      this.all.filter(({ name }) => !protocols.some((protocol) => protocol === name)),
      this.isAllowed,
      false,
    );
    return this.ofTenants;
  }

  find(name: string | undefined): Channel | undefined {
    return this.all.find((channel) => channel.name === name);
  }

  defaultRoutes(): Route[] {
    return this.all.flatMap(({ name, defaultRoute }) =>
      defaultRoute && (this.hasDefaultAddresses || defaultRoute.address === undefined)
        ? [{ channel: name, ...defaultRoute }]
        : [],
    );
  }

  /** If this process does not have the channel, the address is returned unchanged, because a worker may have it. */
  readAddress(channel: string, address: string): string {
    try {
      return this.find(channel)?.readAddress?.(address) ?? address;
    } catch (error) {
      throw new HoldpointError("invalid", `The ${channel} address cannot be used. ${messageOf(error)}`);
    }
  }

  readHuman(human: Human): Human {
    const channels = human.channels?.map(({ channel, address }) => ({
      channel,
      address: this.readAddress(channel, address),
    }));
    return { ...human, channels };
  }
}
