type Screen = Pick<NodeJS.WriteStream, "isTTY" | "columns" | "write">;

const barLength = 24;
const redrawMs = 100;
const clearLine = "\r\x1b[2K";

/** A progress bar on standard error. It writes nothing unless standard error is a terminal. */
export class Progress {
  private readonly total: number;
  private readonly screen: Screen | undefined;
  private readonly beganAt = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;
  private done = 0;
  private note = "";

  constructor(total: number, screen: Screen = process.stderr) {
    this.total = total;
    this.screen = screen.isTTY && process.env.TERM !== "dumb" ? screen : undefined;
    this.timer = this.screen && setInterval(() => this.draw(), redrawMs).unref();
    this.draw();
  }

  /** Counts one more item as done. `note`, such as "2 failed", is not escaped, so it must not hold users' data. */
  tick(note = this.note): void {
    this.done++;
    this.note = note;
  }

  /** Takes the bar off the screen. Call it before printing anything else. */
  end(): void {
    clearInterval(this.timer);
    this.screen?.write(clearLine);
  }

  private draw(): void {
    const { done, total, note, screen } = this;
    const bar = "█".repeat(Math.floor(barLength * Math.min(1, done / (total || 1)))).padEnd(barLength, "░");
    const leftS = Math.ceil((((performance.now() - this.beganAt) / done) * (total - done)) / 1000);
    const left = done > 0 && `${leftS < 120 ? `${leftS} s` : `${Math.round(leftS / 60)} min`} left`;
    const line = [bar, `${done}/${total}`, note, left].filter(Boolean).join("  ");
    // A line that wraps cannot be drawn over.
    screen?.write(clearLine + line.slice(0, (screen.columns || 80) - 1));
  }
}
