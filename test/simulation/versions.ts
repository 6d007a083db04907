// The versions of the code that a story can deploy, as plain data. The programs are built from them, and the oracle
// reads from them what each version's author meant.

export const hourMs = 3_600_000;
export const versionCount = 48;

/** A small seeded generator (mulberry32). It gives whole numbers below `bound`. */
export function diceOf(seed: number) {
  let state = seed | 0;
  return (bound = 2 ** 30) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  };
}

export const pick = (dice, list) => list[dice(list.length)];

function ruleFrom(dice) {
  return {
    from: pick(dice, [undefined, ["group:finance"], ["ana", "bo", "cy"]]),
    quorum: pick(dice, [1, 1, 2]),
    excludeRequester: dice(2) === 0,
    silence: dice(2) === 0,
    escalateTo: pick(dice, [undefined, undefined, "cfo"]),
  };
}

const changes = {
  factor: (dice) => pick(dice, [1, 1, 2, 3]),
  closesAccount: (dice) => dice(3) === 0,
  freeUpTo: (dice) => pick(dice, [0, 0, 50]),
  pay: ruleFrom,
  byCentre: (dice) => dice(4) === 0,
  editable: (dice) => pick(dice, [true, true, ["cents"], false]),
  cfo: (dice) => pick(dice, [undefined, { silence: false }, { silence: true }]),
  review: (dice) => (dice(3) === 0 ? ruleFrom(dice) : undefined),
  signOff: ruleFrom,
  wireFactor: (dice) => pick(dice, [1, 1, 1, 100]),
  verb: (dice) => pick(dice, ["Wire", "Wire", "Send"]),
  screens: (dice) => dice(2) === 0,
};

/** Each differs from the one before in a few ways, so that a deploy to a neighbour is a small one. */
export const versions = [];
for (let number = 0; number < versionCount; number++) {
  const dice = diceOf(number + 1);
  const changed = Object.entries(changes).filter(() => number === 0 || dice(3) === 0);
  const fields = changed.map(([name, change]) => [name, change(dice)]);
  versions.push({ ...versions.at(-1), ...Object.fromEntries(fields), number });
}

export const cfoAbove = 5_000;
export const approversOfCentre = { north: ["ana", "bo"], south: ["bo", "cy"] };
