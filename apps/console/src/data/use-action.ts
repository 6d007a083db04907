import { isRefusal, messageOf } from "@holdpoint/core";
import { useRef, useState } from "react";

export interface Action {
  busy: boolean;
  error?: string;
  /**
   * `key` is an idempotency key. It stays the same until the server has replied, so a retry after an outage is safe.
   */
  run(work: (key: string) => Promise<unknown>): Promise<void>;
}

// crypto.randomUUID is not available to pages that are served over plain HTTP.
function newKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  const attempt = useRef({ key: newKey(), running: false });

  async function run(work: (key: string) => Promise<unknown>): Promise<void> {
    const { key, running } = attempt.current;
    if (running) return;
    attempt.current.running = true;
    setState({ busy: true });
    try {
      await work(key);
      attempt.current = { key: newKey(), running: false };
      setState({ busy: false });
    } catch (error) {
      attempt.current = { key: isRefusal(error, "unavailable") ? key : newKey(), running: false };
      setState({ busy: false, error: messageOf(error) });
    }
  }

  return { ...state, run };
}
