import { dump } from "../compatibility/redis-dump.ts";

/** What Redis holds, as `dump` gives it, but with the fields of each hash in order, so that two can be compared. */
export async function contentsOf(redis) {
  return (await dump(redis)).map(([command, key, ...values]) => {
    if (command !== "HSET") return [command, key, ...values];
    const pairs = values.flatMap((field, index) => (index % 2 === 0 ? [[field, values[index + 1]]] : []));
    return [command, key, ...pairs.sort().flat()];
  });
}
