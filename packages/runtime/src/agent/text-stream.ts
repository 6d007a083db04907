import type { EffectContext } from "../effect-context.ts";

const batchMs = 25;
const longestKept = 1_000_000;

/** Passes a step's text on to whoever is watching, a few tokens at a time, and keeps it in case of an abort. */
export class TextStream {
  text = "";
  private readonly publish: (delta: string) => void;
  private unsent = "";
  private timer: NodeJS.Timeout | undefined;
  private ended = false;

  constructor({ host, state }: EffectContext, step: number) {
    const attempt = state.next.failures + 1;
    this.publish = (delta) =>
      host.publish(
        state.id,
        JSON.stringify({ type: "text", step, attempt, offset: this.text.length - delta.length, delta }),
      );
  }

  add(delta: string): void {
    if (this.ended || this.text.length > longestKept) return;
    this.text += delta;
    this.unsent += delta;
    this.timer ??= setTimeout(() => this.flush(), batchMs);
  }

  end(): void {
    this.ended = true;
    this.flush();
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.unsent) this.publish(this.unsent);
    this.unsent = "";
  }
}
