import { isDeepStrictEqual as equal } from "node:util";
import { anyone, argumentsOn, isAgreed, isEdit, ruleOfPayment } from "./consent-oracle.ts";
import { OrderOracle } from "./order-oracle.ts";

/**
 * Judges the six promises from the outside: by what people were shown and said, and by what the model and the tools
 * were called with. It shares no code with the product, and never reads a log or a snapshot.
 *
 * Every text that a person or the model writes begins with a token such as `w7`. A token carries the people who had a
 * part in it, and whatever the model writes carries those of every token that it was shown.
 */
export class Oracle {
  tick = 0;
  tokens = new Map<string, Set<string>>();
  threads = new Map();
  requests = new Map();
  /** By idempotency key. */
  runs = new Map();
  replies = new Map();
  /** Each version that has been live, with the tick at which its last worker stopped. */
  liveUntil = new Map();
  /** The situations that have come up, so that a test can require the stories to reach them. */
  reached = new Set<string>();

  /** The first broken promise. It is kept and not thrown, because the product would take it for a failure of the tool. */
  finding: string | undefined;

  orders: OrderOracle;

  constructor(public now: () => number) {
    this.orders = new OrderOracle(now, this.insist.bind(this), this.reached);
  }

  newToken(suppliers) {
    const token = `w${this.tokens.size + 1}`;
    this.tokens.set(token, new Set(suppliers));
    return token;
  }

  threadAppeared({ id, tenant, parentId, forkedFrom }, forker) {
    const [parent, original] = [this.threads.get(parentId), this.threads.get(forkedFrom?.threadId)];
    const forkers = new Set([...(parent?.forkers ?? []), ...(forker ? [forker] : [])]);
    if (parent) parent.hasRun = true;
    // In another tenant, a thread's requests would be put to other people.
    const source = parent ?? original;
    this.insist(!source || source.tenant === tenant, 2, () => "a thread has left its tenant.");
    this.threads.set(id, { id, tenant, parent, original, forkers, bornTick: ++this.tick, unread: new Set() });
  }

  /** A message, a task or the answer to a question got its 2xx. */
  textAccepted(threadId, token) {
    this.threads.get(threadId).unread.add(token);
  }

  cancelled(threadId, isCancelled) {
    this.threads.get(threadId).isCancelled = isCancelled;
  }

  /** A fork with a new input stalls if that leads it away from a step that people had not agreed to. */
  stalled(threadId) {
    this.insist(
      this.orders.hasDeployed || this.threads.get(threadId).original,
      5,
      () => "a thread stalled although its code has never changed.",
    );
    this.reached.add("a thread stalled");
  }

  requestAppeared(screen) {
    const { tenant } = this.threads.get(screen.threadId);
    this.insist(screen.tenant === tenant, 2, () => "a request has left its tenant.");
    this.requests.set(screen.id, {
      screen,
      openedAt: Date.parse(screen.createdAt),
      openedTick: ++this.tick,
      answers: [],
    });
  }

  answerAccepted(person, screen, body) {
    const answer = { person, screen, body, at: this.now(), tick: ++this.tick };
    const request = this.requests.get(screen.id);
    // A rejection may itself be what cancels the thread.
    const isHarmless =
      body.decision === "reject" ||
      /^(release|unseat)$/.test(screen.call?.args.what) ||
      !this.isBelowCancelled(screen.threadId);
    this.insist(isHarmless, 2, () => "an answer was taken below a cancelled thread.");
    for (const [field, value] of isEdit(answer) && screen.editable ? Object.entries(body.args) : []) {
      const isAllowed = screen.editable.includes(field) || equal(value, request.screen.call.args[field]);
      this.insist(isAllowed, 2, () => `the locked field ${field} was edited.`);
    }
    if (person.isUser) {
      this.insist(screen.from, 2, () => "a user answered a request that was open to any approver.");
      this.reached.add("a user answered");
    }
    request.answers.push(answer);
    this.orders.answered(screen, body);
  }

  modelAsked(threadId, messages) {
    const suppliers = new Set<string>();
    let owed = [];
    for (const message of messages) {
      const isResult = message.role === "tool";
      this.insist(
        owed.shift() === (isResult ? message.callId : undefined),
        6,
        () => "a call is parted from its result.",
      );
      this.insist(!isResult || !/^(No result yet\.)?$/.test(message.text), 6, () => "a call has no result.");
      if (message.role === "assistant") {
        owed = message.calls.map(({ id }) => id);
        const calls = message.calls.map(({ tool, args }) => ({ tool, args }));
        const given = this.replies.get(message.opaque?.thought);
        this.insist(
          equal(given, { text: message.text, calls, opaque: message.opaque }),
          6,
          () => "a reply came back changed.",
        );
      }
      for (const token of message.role === "assistant" ? [] : (message.text.match(/^w\d+/) ?? [])) {
        for (const id of this.tokens.get(token)) suppliers.add(id);
        this.threads.get(threadId).unread.delete(token);
      }
    }
    this.insist(owed.length === 0, 6, () => "the history ends with an open call.");
    return () => this.newToken(suppliers);
  }

  modelReplied(reply) {
    this.replies.set(reply.opaque.thought, structuredClone(reply));
  }

  lookedUp(threadId, blocked) {
    // A look-up that is cut off runs again, and the workflow may get either result.
    const thread = this.threads.get(threadId);
    thread.isBlocked = blocked && (thread.isBlocked ?? true);
  }

  audited({ callId, args }) {
    this.runs.set(callId, { ...this.runs.get(callId), audited: args });
  }

  toolRan(tool, args, { threadId, idempotencyKey: key, approval, files, tenant }, version) {
    const thread = this.threads.get(threadId);
    const earlier = this.runs.get(key);
    const said = () => `${tool} ran with ${JSON.stringify(args)}`;
    this.insist(tenant === thread.tenant, 2, () => `${said()} in another tenant.`);
    this.insist(!this.isBelowCancelled(threadId), 2, () => `${said()} below a cancelled thread.`);
    this.insist(
      equal(earlier?.audited, args),
      2,
      () => `${said()}, but the audit says ${JSON.stringify(earlier?.audited)}.`,
    );
    this.runs.set(key, { tool, args, thread, tick: ++this.tick });
    thread.hasRun = true;
    if (tool === "look_up") return;

    const asked = [...this.requests.values()].filter(({ screen }) => screen.callId === key);
    const idsOf = (given = []) => given.map(({ id }) => id);
    if (files.length > 0 && asked.length > 0) this.reached.add("an approved call ran with files");
    const terms = {
      matches: (screen) => equal(argumentsOn(screen), args) && equal(idsOf(screen.files), idsOf(files)),
      suppliers: this.suppliersOf(args.ref.replace("fee", ""), thread),
      since: earlier.tick,
      now: this.now(),
      isEdited: this.wasEdited(args, thread, asked),
    };
    const rule = (tool === "pay" && ruleOfPayment(version, args)) || undefined;
    // Where no rule applies now, an earlier one may have let silence approve.
    const least = { ...anyone, silence: true };
    if (earlier.tick)
      this.insist(
        asked.some((one) => isAgreed(one, least, terms)),
        3,
        () => `${said()} again, unasked.`,
      );
    if (rule || asked.some(({ answers }) => answers.length > 0)) {
      const isCovered = asked.some((one) => isAgreed(one, rule ?? least, terms));
      this.insist(
        isCovered,
        2,
        () => `${said()} without the consent of ${JSON.stringify(rule ?? "those who saw it")}.`,
      );
    }
    const voters = asked.flatMap(({ answers }) => answers.map(({ person }) => person.id));
    this.insist(
      (approval?.by ?? []).every((id) => voters.includes(id)),
      2,
      () => `${said()}, and was told of the wrong approvers.`,
    );
    if (!earlier.tick) this.requireNoTwin(key, tool, args, thread);
    if (tool === "wire" && !earlier.tick) this.requireSignOff(args, thread, terms);

    if (earlier.tick) this.reached.add(rule?.quorum > 1 ? "a quorum ran a call again" : "a call ran again");
    if (approval?.edited) this.reached.add("an edited call ran");
    if (approval?.by.length === 0) this.reached.add("silence ran a call");
    if (asked.length > 1 && !earlier.tick) this.reached.add("a call ran after it was asked about again");
    if (thread.original) this.reached.add(`${tool} ran in a fork`);
    if (thread.parent?.parent) this.reached.add("a grandchild ran a call");
  }

  /** An agent's thread has given its answer. */
  completed({ id, agent, output }, version) {
    const thread = this.threads.get(id);
    if (agent === "flow" || agent === "order") return;
    this.insist(thread.unread.size === 0, 1, () => `the model never saw ${[...thread.unread]}.`);
    if (agent !== "clerk" || !version.review) return;
    const terms = {
      matches: (screen) => screen.threadId === id && screen.message.endsWith(output),
      suppliers: this.suppliersOf(output.split(" ")[0], { forkers: [] }),
      now: this.now(),
    };
    const isReviewed = [...this.requests.values()].some((one) => isAgreed(one, version.review, terms));
    this.insist(isReviewed, 2, () => `the answer "${output}" was given without its review.`);
    this.reached.add("an answer passed its review");
  }

  /** Workers have done all that they can, and nobody has done anything since. */
  atRest(threads, isStillWorking) {
    const isBusy =
      isStillWorking || threads.some(({ status }) => status === "queued" || status === "running");
    this.insist(!isBusy, 4, () => "a thread keeps a worker busy while it waits.");
  }

  /** The faults have stopped, and everyone has done their part. */
  atEnd(threads, pendingRequests) {
    this.orders.atEnd(threads);
    for (const { id, status, error, forkedFrom } of threads) {
      // A workflow whose code disagrees with what it has done is meant to stop.
      const isStopped =
        error?.code === "workflow_changed" && this.lineOf(this.threads.get(id)).some(({ hasRun }) => hasRun);
      if (isStopped) this.reached.add("a changed workflow stopped");
      // A fork cannot take a step again that failed in its original.
      const isInherited = forkedFrom && /^The step "(reserve|consult)" failed/.test(error?.message);
      const isOver =
        isInherited ||
        status === "completed" ||
        status === "cancelled" ||
        isStopped ||
        this.isBelowCancelled(id);
      this.insist(isOver, 5, () => `a thread is stranded as ${status}. ${error?.message ?? ""}`);
    }
    this.insist(pendingRequests === 0, 5, () => "a request is still open, although every thread has ended.");
  }

  private insist(isKept, promise: number, what: () => string) {
    if (!isKept) this.finding ??= `Promise ${promise}: ${what()}`;
  }

  private requireSignOff({ ref, cents }, thread, terms) {
    this.insist(
      !thread.isBlocked,
      2,
      () => "a wire went out although the look-up had said that it is blocked.",
    );
    const matches = ({ threadId, message }) =>
      threadId === thread.id && message.endsWith(` ${cents} for ${ref}?`);
    // A worker of one version may decide on the wire, and one of another start it.
    const isSignedOff = [...this.requests.values()].some((request) =>
      [...this.liveUntil].some(
        ([version, tick]) =>
          tick >= request.openedTick &&
          isAgreed(request, version.signOff, { ...terms, matches, isEdited: false }),
      ),
    );
    this.insist(isSignedOff, 2, () => `${cents} was wired for ${ref} without its sign-off.`);
  }

  /** The same work under another key. A fork may do again only what its workflow has asked people about anew. */
  private requireNoTwin(key, tool, { ref }, thread) {
    const isStep = tool === "wire" || ref.endsWith("fee");
    for (const [otherKey, other] of this.runs) {
      if (otherKey === key || other.tool !== tool || (other.args.ref !== ref && tool !== "wire")) continue;
      const isRepeat =
        other.thread === thread ||
        (!isStep && other.thread === thread.original && other.tick < thread.bornTick);
      this.insist(!isRepeat, 3, () => `${tool} ran for ${ref} a second time, under another key.`);
    }
  }

  /** In this thread, or in one that it was forked from, if it is that edit which people were shown here. */
  private wasEdited({ ref }, thread, asked) {
    const first = asked[0]?.screen.call.args;
    return [...this.requests.values()].some(({ screen, answers }) =>
      answers.some((answer) => {
        const isInherited =
          this.lineOf(thread.original).some(({ id }) => id === screen.threadId) &&
          equal(answer.body.args, first);
        return (
          isEdit(answer) && screen.call.args.ref === ref && (screen.threadId === thread.id || isInherited)
        );
      }),
    );
  }

  private suppliersOf(token, { forkers }) {
    return new Set([...this.tokens.get(token), ...forkers]);
  }

  private lineOf(thread) {
    return thread ? [thread, ...this.lineOf(thread.original)] : [];
  }

  isBelowCancelled(threadId) {
    for (let thread = this.threads.get(threadId); thread; thread = thread.parent)
      if (thread.isCancelled) return true;
    return false;
  }
}
