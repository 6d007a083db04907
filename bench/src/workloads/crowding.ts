import type { Outcome, Trial } from "../plan.ts";
import { type Fleet, startFleet } from "../services/fleet.ts";
import { median } from "../statistics.ts";
import { atLeast, inFlight } from "./load.ts";

/** Times small things beside large ones: a request among many people, and a task beside another agent's backlog. */
export async function crowding(trial: Trial): Promise<Outcome> {
  const [people, backlog, samples] = trial.smoke ? [200, 200, 3] : [50_000, 100_000, 200];
  const fleet = await startFleet(trial, { workers: 1, concurrency: 50, config: "crowding-agents" });
  const timeOf = async (work: () => Promise<unknown>): Promise<number> => {
    await inFlight(5, atLeast(0, 5 * samples), work);
    return median(await inFlight(1, atLeast(0, samples), work));
  };
  const task = async (): Promise<void> => {
    if ((await (await fleet.client.start("quick", "Go")).result()) !== "Done")
      throw new Error("A task failed.");
  };

  await addPeople(fleet, 0, 100);
  const fewPeopleMs = await timeOf(() => askGroup(fleet));
  await addPeople(fleet, 100, people);
  const manyPeopleMs = await timeOf(() => askGroup(fleet));

  const aloneMs = await timeOf(task);
  await inFlight(100, atLeast(0, backlog * 1.05), () => fleet.client.start("slow", "Go"));
  const besideMs = await timeOf(task);
  await fleet.stop();
  return { version: fleet.version, figures: { fewPeopleMs, manyPeopleMs, aloneMs, besideMs } };
}

/** The first three are in the group that is asked. */
async function addPeople(fleet: Fleet, from: number, to: number): Promise<void> {
  let next = from;
  await inFlight(50, atLeast(0, to - from), () => {
    const index = next++;
    const groups = [index < 3 ? "finance" : `team-${index % 500}`];
    return fleet.api("POST", "/v1/humans", { id: `person-${index}`, name: `Person ${index}`, groups });
  });
}

/** Opens a request to a group, and returns once its notices have been sent. */
async function askGroup(fleet: Fleet): Promise<void> {
  const body = { kind: "approval", message: "May I?", from: ["group:finance"], quorum: 2 };
  let request = await fleet.api("POST", "/v1/requests", body);
  while (request.delivery === "pending") request = await fleet.api("GET", `/v1/requests/${request.id}`);
  if (request.delivery !== "sent") throw new Error(`A request's delivery is ${request.delivery}.`);
}
