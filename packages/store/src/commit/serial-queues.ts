/** Runs the work on each record one piece after another, so that the commits of one process do not conflict. */
export class SerialQueues {
  private readonly last = new Map<string, Promise<unknown>>();

  run<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const result = this.last.get(name)?.then(work) ?? work();
    const forget = (): void => void (this.last.get(name) === settled && this.last.delete(name));
    const settled = result.then(forget, forget);
    this.last.set(name, settled);
    return result;
  }
}
