/** The records of one queue that a worker is working on. */
export class Slots {
  private readonly limit: number;
  private readonly taken = new Set<Promise<void>>();
  private readonly waiting: (() => void)[] = [];
  private isClosed = false;

  constructor(limit: number) {
    this.limit = limit;
  }

  get free(): number {
    return this.isClosed ? 0 : Math.max(0, this.limit - this.taken.size);
  }

  /** Takes a slot until `work` has ended. It must not reject. */
  fill(work: Promise<void>): void {
    this.taken.add(work);
    void work.then(() => {
      this.taken.delete(work);
      this.notify();
    });
  }

  /** Resolves once a slot is free, or none ever will be. */
  async untilFree(): Promise<void> {
    while (this.free === 0 && !this.isClosed)
      await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  close(): void {
    this.isClosed = true;
    this.notify();
  }

  async untilEmpty(): Promise<void> {
    while (this.taken.size > 0) await Promise.all(this.taken);
  }

  private notify(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}
