/**
 * Judges the workflow of order.ts from the outside: by what its tools were called with, what people and the bank said
 * and when, and how it ended. It shares no code with the product.
 */
export class OrderOracle {
  orders = new Map();
  hasDeployed = false;

  constructor(
    private now: () => number,
    private insist: (isKept: boolean, promise: number, what: () => string) => void,
    private reached: Set<string>,
  ) {}

  appeared({ id, forkedFrom }, input) {
    const key = input.split(" ")[2] === "100";
    this.orders.set(id, {
      key,
      isFork: Boolean(forkedFrom),
      runs: [],
      done: new Set(),
      started: [],
      signals: [],
      answers: [],
    });
  }

  answered({ threadId, message, callId, call }, { decision }) {
    const order = this.orders.get(threadId);
    // A deadline that no worker has stored yet cannot win.
    order?.answers.push({
      deadline: order.deadline,
      started: [...order.started],
      message,
      callId,
      what: call?.args.what,
      decision,
      at: this.now(),
    });
  }

  signalled(threadId, data) {
    if (data.ref !== "bad") this.orders.get(threadId)?.signals.push({ ...data, at: this.now() });
  }

  /** An admin has told a stalled thread to go on with code that does not know its steps. */
  waived(threadId) {
    Object.assign(this.orders.get(threadId) ?? {}, { isWaived: true });
  }

  /** The times and results that a caller can read in the thread's events. */
  told(threadId, { type, callId, wakeAt, signal, replay }) {
    const order = this.orders.get(threadId);
    for (const { name } of replay?.noted ?? []) order.done.add(`noted ${name}`);
    if (order && type === "call_started" && wakeAt) order[signal ? "bankDeadline" : "deadline"] ??= wakeAt;
    if (type === "call_started") order?.started.push(callId);
    const run = type === "call_succeeded" && order?.runs.find(({ key }) => key === callId);
    if (run) order.done.add(run.what);
  }

  acted(what, { threadId, idempotencyKey: key }, ending, isCancelled) {
    const order = this.orders.get(threadId);
    const isUndo = what === "release" || what === "unseat";
    this.insist(isUndo || !isCancelled, 2, () => `${what} ran after a cancel.`);
    const screening = order.answers.findLast(({ message }) => message === "Screen?");
    // A call that had started before a deploy added the screening is seen through.
    const isRefused = screening?.decision === "reject" && !screening.started.includes(key) && !isUndo;
    this.insist(!isRefused || order.isWaived, 5, () => `${what} ran although the screening was refused.`);
    for (const other of this.orders.values())
      this.insist(
        other === order || other.key !== order.key || !other.isUnderWay,
        3,
        () => "two orders with one key are under way.",
      );
    order.isUnderWay = true;
    if (what === "peek") return;

    const earlier = order.runs.filter((run) => run.what === what);
    const last = earlier.at(-1);
    this.insist(!last || last.key === key, 3, () => `${what} ran a second time, under another key.`);
    const settled = order.answers.filter(({ callId }) => callId === key).length;
    const unsettled = earlier.filter((run) => run.ending !== "declined").length;
    this.insist(unsettled <= settled, 3, () => `${what} ran again, unasked.`);
    // A seat whose result came after the cancel is undone when that result arrives.
    const isInOrder = what !== "release" || last || !order.isSeatedAtCancel || wasTried(order, "unseat");
    this.insist(isInOrder, 5, () => "undo steps ran in the wrong order.");
    order.runs.push({ what, key, ending });

    if (last?.ending === "declined")
      this.reached.add(isUndo ? "a failed undo step ran again" : "a resume took a step again");
    if (isUndo) this.reached.add(isCancelled ? "a cancel ran an undo step" : "a rollback ran an undo step");
  }

  cancelled(threadId) {
    const order = this.orders.get(threadId);
    if (order) order.isSeatedAtCancel = !order.isFork && order.done.has("noted unseat");
  }

  ended({ id, status, output }) {
    const order = this.orders.get(id);
    if (!order) return;
    order.isUnderWay = false;
    if (status !== "completed" || order.isFork) return;
    this.reached.add(`an order ended as ${output}`);
    const answer = order.answers.find(({ message }) => message === "Go?");
    const isInTime = answer !== undefined && answer.at < (order.deadline ?? Infinity);
    const wasUnopposed = answer !== undefined && answer.deadline === undefined;
    const hasWon = ["refused", "paid", "bounced", "no signal"].includes(output);
    // At the very same time, either may win.
    const isTie = answer?.at === order.deadline;
    this.insist(
      !hasWon || isInTime || isTie || wasUnopposed,
      2,
      () => "a sign-off won its race although it came too late.",
    );
    this.insist(
      output !== "late" || !isInTime,
      1,
      () => "a sign-off lost its race although it came in time.",
    );
    const signal = order.signals.find(({ at }) => at < order.bankDeadline);
    const expected = signal ? (signal.ok ? "paid" : "bounced") : "no signal";
    const hasWaited = ["paid", "bounced", "no signal"].includes(output);
    this.insist(
      !hasWaited || output === expected,
      1,
      () => `an order ended as ${output}, and the bank's signals say ${expected}.`,
    );
  }

  /** Whatever was done for an order that was not paid must have been undone, or at least tried. */
  atEnd(threads) {
    for (const { id, status, output, rollback } of threads) {
      const order = this.orders.get(id);
      if (!order || order.isFork || order.isWaived || output === "paid") continue;
      if (status !== "completed" && status !== "cancelled") continue;
      for (const [what, undo] of [
        ["reserve", "release"],
        ["seat", "unseat"],
      ]) {
        const isUndone = wasTried(order, undo);
        // Newer code may screen an order that was reserved before, and so return without its undo steps.
        const hasReturnedEarly = output === "screened out" || output === "cut off";
        // Nor does it get to an undo step that was not yet noted when the order was cancelled.
        const isExcused = hasReturnedEarly || (this.hasDeployed && !order.done.has(`noted ${undo}`));
        this.insist(
          !order.done.has(what) || isUndone || isExcused,
          5,
          () => `${what} was never undone (rollback: ${rollback}).`,
        );
      }
    }
  }
}

/** A call that a crash kept from running has still been put to a person. */
function wasTried({ runs, answers }, what) {
  return [...runs, ...answers].some((one) => one.what === what);
}
