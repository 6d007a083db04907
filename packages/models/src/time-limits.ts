import { ModelError } from "./model.ts";
import type { ReplyLimits } from "./options.ts";

export interface TimeLimits {
  /** Is aborted by the caller's signal, and with a `ModelError` when a limit is passed. */
  controller: AbortController;
  /** Starts the count of silence again. */
  heard(): void;
  end(): void;
}

/** Starts the clocks of one request to `source`. Only a stream has a limit on silence. */
export function startTimeLimits(
  source: string,
  settings: Required<ReplyLimits>,
  signal: AbortSignal,
  streams: boolean,
): TimeLimits {
  signal.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal.reason);
  const limit = (option: "timeoutMs" | "idleTimeoutMs", fault: string): NodeJS.Timeout =>
    setTimeout(() => {
      controller.abort(new ModelError("transient", `${source} ${fault} ${settings[option]} ms (${option})`));
    }, settings[option]);
  const deadline = limit("timeoutMs", "did not finish its reply in");
  const idle = streams ? limit("idleTimeoutMs", "sent nothing for") : undefined;
  signal.addEventListener("abort", abort);
  return {
    controller,
    heard: () => void idle?.refresh(),
    end(): void {
      clearTimeout(deadline);
      clearTimeout(idle);
      signal.removeEventListener("abort", abort);
    },
  };
}
