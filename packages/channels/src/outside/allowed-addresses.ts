import type { Route } from "@holdpoint/core";
import { z } from "zod";
import { type Environment, listOf, readEnvironment } from "../environment.ts";

/** Whether the operator lets outside agents send requests to this route, although it is not in the directory. */
export type AllowedAddresses = (route: Route) => boolean;

const settings = z.object({
  HOLDPOINT_ALLOWED_ADDRESSES: listOf(
    z
      .string()
      .regex(
        /^(\*|[\w-]+:(\*?[^*]+|[^*]*\*))$/,
        "Write it like email:*@example.com, sms:+1415* or slack:C024BE91L",
      ),
  ),
});

export function allowedAddresses(env: Environment): AllowedAddresses {
  const patterns = readEnvironment(settings, env).HOLDPOINT_ALLOWED_ADDRESSES;
  return ({ channel, address }) => {
    const name = `${channel}:${address}`.toLowerCase();
    return patterns.some((pattern) => {
      const [start = "", end] = pattern.toLowerCase().split("*");
      return end === undefined ? name === start : name.startsWith(start) && name.endsWith(end);
    });
  };
}
