import { isCancelled, type ProposedCall, type StepRecord } from "@holdpoint/core";
import { isOlderThanThread, mayIgnore } from "../code-age.ts";
import type { EffectContext } from "../effect-context.ts";
import type { Pass } from "./pass.ts";

/** Says what the code does not know of the thread, if that keeps it from going on with these calls. */
export function whyUnknown(
  { agent, state }: EffectContext,
  { asked }: Pass,
  dropped: StepRecord[],
  calls: ProposedCall[],
): string | undefined {
  if (isOlderThanThread(agent, state)) {
    if (asked.error)
      return `is older, and disagrees with it (${asked.error.message.split(". Make the code")[0]})`;
    for (const { name, record, isLogged, refused } of asked.byName.values()) {
      const isInForce = record?.status === "open" || record?.status === "ended";
      if (isInForce && !isLogged && !refused && record.code > agent.deployed.since && !record.isWaived)
        return `is older, and asks for the step "${name}" in other words`;
    }
  }
  // Code that only asks people again has not got to the later steps yet, and does nothing meanwhile.
  const onlyAsks = calls.every(({ name = "" }) => asked.byName.get(name)?.request.isHarmless);
  if ((asked.hasAskedAgain && onlyAsks) || asked.error) return undefined;

  // Newer code may have put a step before one that people have refused. On its way there it may only look and ask.
  const onlyLooks = ({ tool: name }: ProposedCall): boolean => {
    const tool = agent.tools.get(name);
    return tool?.kind === "tool" ? tool.repeatable === true : tool?.kind !== "child";
  };
  const isKnown = (step: StepRecord): boolean => {
    if (step.isWaived || dropped.includes(step) || step.undo) return true;
    if (isCancelled(state)) return mayIgnore(agent, { ...step, lacksConsent: false });
    return mayIgnore(agent, step) && (!step.lacksConsent || calls.every(onlyLooks));
  };
  const step = asked.unasked().find((one) => !isKnown(one));
  return step && `does not ask for the step "${step.name}"`;
}
