import { expect } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { handIn, startMail } from "../support/mail.ts";
import { report, shop } from "../support/shop.ts";

const humans = ["ana", "bo"].map((id) => ({
  id,
  name: { ana: "Ana Ruiz", bo: "Bo Lind" }[id],
  channels: [{ channel: "email", address: `${id.toUpperCase()}@Example.com` }],
}));

/** Ana and Bo are reached by mail, and a new conversation gets its own words back. */
export async function startOffice(env, shopOptions = {}) {
  const mail = await startMail(env);
  const fleet = await startFleet(
    { ...shop({ script: [report, report], ...shopOptions }).config, humans },
    { channels: mail.channels, server: { inboundAgent: () => "support" } },
  );
  let count = 0;

  async function ask(fields = {}, to = "ana@example.com") {
    const message = `Request number ${++count}.`;
    const { body } = await fleet.api("POST", "/v1/requests", {
      kind: "approval",
      message,
      from: ["ana"],
      ...fields,
    });
    const read = async () => (await fleet.api("GET", `/v1/requests/${body.id}`)).body;
    const find = () => mail.sent.find((one) => one.to === to && one.messageId.startsWith(`<${body.id}-`));
    await expect.poll(find).toBeDefined();
    return { id: body.id, read, notice: find() };
  }

  /** Waits until all that was to be said has been sent. */
  async function said() {
    const letters = () => fleet.store.redis.keys(`${fleet.prefix}:{p0}:letter*`);
    await expect.poll(letters).toEqual([]);
    return mail.sent.filter(({ messageId }) => messageId.startsWith("<let_"));
  }
  return { ...mail, fleet, ask, said, hand: (raw) => handIn(fleet, raw) };
}
