import {
  type Answer,
  type Ask,
  type Ballot,
  HoldpointError,
  isRefusal,
  type Manifest,
  openRequest,
  type RequestEvent,
  type RequestOrigin,
  type RequestState,
  reduceRequest,
  refusalOf,
  sameJson,
} from "@holdpoint/core";
import { checkAnswer } from "./check-answer.ts";
import { checkSchema } from "./json-schema.ts";
import { requestIdFor } from "./keys.ts";
import { loadRequest } from "./load.ts";
import type { Records } from "./records.ts";
import type { Table } from "./table.ts";
import { changesIn, writeOf, writesOf } from "./writes.ts";

export type OutsideOrigin = Pick<RequestOrigin, "agent" | "runId" | "replyTo" | "outside">;

/** Requests as the outside sees them: opened, read and answered. */
export class Requests {
  private readonly records: Records;
  private readonly agents: Table<Manifest>;

  constructor(records: Records, agents: Table<Manifest>) {
    this.records = records;
    this.agents = agents;
  }

  async get(id: string): Promise<RequestState> {
    return (await loadRequest(this.records, id)).state;
  }

  /** Opens a request without a thread. The same key gives the same request, whose id is `requestIdFor(key)`. */
  async open(
    origin: OutsideOrigin,
    ask: Ask,
    key?: string,
  ): Promise<{ state: RequestState; created: boolean }> {
    if (ask.schema) await checkSchema(ask.schema);
    const state = openRequest({ ...origin, id: requestIdFor(key), createdAt: Date.now() }, ask);
    const write = writeOf({ type: "request", before: { state, version: 0 }, after: state, events: [] });
    if ((await this.records.commit([write])) === "committed") return { state, created: true };

    // An old approval must never pass for the answer to something else.
    const old = await this.get(state.id);
    const sameCall =
      old.call?.tool === ask.call?.tool && sameJson(old.originalArgs ?? old.call?.args, ask.call?.args);
    if (
      sameCall &&
      old.kind === ask.kind &&
      old.message === ask.message &&
      sameJson(JSON.parse(JSON.stringify(ask.rule)), old.rule) &&
      sameJson(old.outside, origin.outside)
    ) {
      return { state: old, created: false };
    }
    throw new HoldpointError("conflict", "This key was already used for a different request. Use a new one.");
  }

  /** The one way in for every answer, from any channel. The first that decides wins, and a refusal is audited. */
  async answer(id: string, ballot: Omit<Ballot, "at">): Promise<RequestState> {
    try {
      return await this.signal(id, async (request) => {
        const at = Date.now();
        const refusal = refusalOf(request, { ...ballot, at });
        if (refusal) throw new HoldpointError(refusal.code, refusal.message);
        return { type: "answer_received", ...ballot, at, answer: await this.checked(request, ballot.answer) };
      });
    } catch (error) {
      if (isRefusal(error) && error.code !== "unavailable")
        await this.refuse(id, ballot.voter.id, ballot.via, error.message);
      throw error;
    }
  }

  /** Records an answer that was not taken. It never throws, since the refusal is what its sender has to hear. */
  async refuse(id: string, by: string, via: string, reason: string): Promise<void> {
    await this.signal(id, () => ({ type: "answer_refused", at: Date.now(), by, via, reason })).catch(
      () => {},
    );
  }

  /** Applies the event that `decide` makes of the request as it is now. */
  signal(
    id: string,
    decide: (request: RequestState) => RequestEvent | Promise<RequestEvent>,
  ): Promise<RequestState> {
    return this.records.change(`request:${id}`, async () => {
      const before = await loadRequest(this.records, id);
      const event = await decide(before.state);
      const after = reduceRequest(before.state, event);
      if (after === before.state) return after;
      const outcome = await this.records.commit(
        writesOf(await changesIn(this.records).request(before, after, [event])),
      );
      return outcome === "committed" ? after : "conflict";
    });
  }

  private async checked(request: RequestState, answer: Answer): Promise<Answer> {
    const { agent, threadId } = request;
    const isEdit = answer.args !== undefined && agent !== undefined && threadId !== undefined;
    return checkAnswer(request, answer, isEdit ? await this.agents.find(agent) : undefined);
  }
}
