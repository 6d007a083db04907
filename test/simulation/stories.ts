import { diceOf, pick, versionCount } from "./versions.ts";
import { World } from "./world.ts";

const weights = {
  work: 40,
  answer: 20,
  begin: 5,
  commit: 5,
  look: 6,
  message: 4,
  wait: 4,
  deploy: 3,
  signal: 3,
  adopt: 2,
  start: 2,
  resume: 2,
  fork: 2,
  crash: 2,
  cancel: 1,
  pause: 1,
  lateResult: 1,
  regroup: 1,
};
const moveNames = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));

/** Each move has dice of its own, so that taking one move away changes the others as little as possible. */
function storyOf(seed: number) {
  const dice = diceOf(Math.imul(seed, 0x9e3779b1));
  // Every story does without some kinds of move, which lets the others go deeper.
  const leftOut = Object.keys(weights).filter((name) => weights[name] < 10 && dice(4) === 0);
  const names = moveNames.filter((name) => !leftOut.includes(name));
  const moves = Array.from({ length: 20 + dice(60) }, (_, index) => [
    index < 2 ? "start" : pick(dice, names),
    dice(),
  ]);
  return { version: dice(versionCount), moves };
}

/** Plays a story on a simulated clock. Returns the world, and the error if a promise was broken. */
async function play({ version, moves }, tell = (_line: string) => {}) {
  const world = new World(version, (line) => world.oracle.finding ?? tell(line));
  const real = { now: Date.now, random: Math.random };
  Date.now = () => world.now;
  Math.random = () => 0.5;
  try {
    for (const [name, roll] of moves) {
      await world[name](diceOf(roll));
      world.fleet.showNewRequests();
      if (world.oracle.finding) break;
    }
    if (!world.oracle.finding) await world.finish();
    return { world, error: world.oracle.finding && new Error(world.oracle.finding) };
  } catch (error) {
    return { world, error };
  } finally {
    Date.now = real.now;
    Math.random = real.random;
  }
}

const kindOf = (error) => error?.message.replace(/\d+(?!:)|\{.*\}/g, "");

/** Takes away ever smaller runs of moves, for as long as the story still fails in the same way. */
async function shrink(story, error) {
  let { moves } = story;
  for (
    let size = moves.length >> 1, isSmaller = false;
    size >= 1;
    size = size === 1 && isSmaller ? 1 : size >> 1
  ) {
    isSmaller = false;
    for (let from = moves.length - size; from >= 0; from -= size) {
      const fewer = moves.toSpliced(from, size);
      if (kindOf((await play({ ...story, moves: fewer })).error) !== kindOf(error)) continue;
      [moves, isSmaller] = [fewer, true];
    }
  }
  return { ...story, moves };
}

async function retell(story) {
  const lines = [`version ${story.version} is deployed`];
  const { error } = await play(story, (line) => lines.push(line));
  // Ids are random, so they are numbered in the order in which they first appear.
  const numbers = new Map();
  const numbered = (id) => numbers.get(id) ?? numbers.set(id, numbers.size + 1).get(id);
  const text = [...lines, error.message].join("\n");
  return text
    .replace(/req_\w+/g, (id) => `request${numbered(id)}`)
    .replace(/~\w{10}/g, (id) => `~${numbered(id)}`);
}

/** Plays the stories of `seed`, `seed + stride` and so on, until they have had so many threads or one has failed. */
export async function simulate({
  seed = 1,
  stride = 1,
  threads,
  shrinks = true,
  onProgress = (_threads: number) => {},
}) {
  const totals = { threads: 0, stories: 0, requests: 0, runs: 0, reached: new Set<string>() };
  for (let next = seed; totals.threads < threads; next += stride) {
    const story = storyOf(next);
    const { world, error } = await play(story);
    totals.threads += world.fleet.records.threads.size;
    totals.requests += world.oracle.requests.size;
    totals.runs += world.oracle.runs.size;
    totals.stories++;
    for (const situation of world.oracle.reached) totals.reached.add(situation);
    if (error)
      return {
        ...totals,
        failure: { seed: next, error, story: await retell(shrinks ? await shrink(story, error) : story) },
      };
    if (totals.stories % 10_000 === 0) onProgress(totals.threads);
  }
  return { ...totals, failure: undefined };
}
