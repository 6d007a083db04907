import { randomId } from "@holdpoint/store";
import { pgvectorMemory } from "holdpoint/memory";
import { afterAll, expect, inject, onTestFinished, test } from "vitest";
import { clustered, exactNearest } from "../../bench/memory/vectors.ts";
import { idsOf, note, notes, setUp as setUpRedis } from "../../packages/memory/test/harness.ts";
import { memorySuite } from "../../packages/memory/test/suite.ts";
import { startFleet } from "../support/fleet.ts";
import { hasPgvector, startPgvector } from "../support/pgvector.ts";
import { sql } from "../support/postgres.ts";
import { report, shop } from "../support/shop.ts";

const { url, stop } = await startPgvector(inject("postgresUrl"));
afterAll(stop);

async function setUp() {
  const { server, embedder } = await setUpRedis();
  const schema = `test_${randomId(8)}`;
  function worker(own = embedder()) {
    const memory = pgvectorMemory({ url, schema, embedder: own });
    onTestFinished(() => memory.close());
    return memory;
  }
  const stored = () =>
    sql(url, `select id from ${schema}.memories`).catch((error) =>
      error.code === "42P01" ? [] : Promise.reject(error),
    );
  return { server, embedder, worker, stored, schema, memory: worker() };
}

memorySuite(setUp);

test("no scope loses results among the others, whatever its size", async () => {
  const sizes = { large: 3_000, medium: 2_100, small: 40 };
  const vectors = clustered(5_140 + 20, 48, 12);
  const queries = vectors.slice(5_140);
  const { worker, schema } = await setUp();
  const memory = worker({
    name: "prepared",
    embed: async (texts) => texts.map((text) => vectors[Number(text)]),
  });
  // The last scope lies far from the first query, behind all of the others.
  const farthestFirst = exactNearest(vectors.slice(0, 5_140), queries[0], 5_140).reverse();
  const members = {
    medium: farthestFirst.splice(0, sizes.medium),
    small: farthestFirst.splice(0, sizes.small),
    large: farthestFirst,
  };
  for (const [scope, places] of Object.entries(members))
    await memory.remember(
      scope,
      places.map((place) => note(String(place))),
    );

  for (const [scope, places] of Object.entries(members)) {
    let hits = 0;
    for (const [index, query] of queries.entries()) {
      const truth = exactNearest(
        places.map((place) => vectors[place]),
        query,
        10,
      ).map((at) => String(places[at]));
      const found = await idsOf(memory, scope, String(5_140 + index));
      expect(found).toHaveLength(10);
      hits += found.filter((id) => truth.includes(id)).length;
    }
    expect(hits / 200, scope).toBeGreaterThanOrEqual(scope === "small" ? 1 : 0.98);
  }
  // A server counts a connection's scans when it closes. PGlite has one session, which must be told to.
  await memory.close();
  await sql(url, "select pg_stat_force_next_flush()");
  const used = `select idx_scan::int from pg_stat_user_indexes where schemaname = '${schema}' and indexrelname like '%hnsw%'`;
  await expect.poll(() => sql(url, used)).toEqual([{ idx_scan: 40 }]);
}, 180_000);

test("memories can be embedded again, and forgotten by scope", async () => {
  const { memory, worker, embedder } = await setUp();
  await memory.remember("s", notes(150));
  await memory.remember("other", notes(2));
  const larger = worker(embedder("large", 5_000));
  expect([await larger.reembed(), await larger.reembed()]).toEqual([152, 0]);
  expect(await idsOf(larger, "s", "topic3 n3", 1)).toEqual(["n3"]);
  expect([await larger.forgetScope("s"), await idsOf(larger, "other", "n1", 1)]).toEqual([150, ["n1"]]);
});

test("an agent's memories stay within their tenant, which can be forgotten", async () => {
  const { memory: store } = await setUp();
  const script = ({ messages }) => {
    const [tool, text] = messages[0].text.split(": ");
    return messages.length > 1
      ? report({ messages })
      : { tool, args: tool === "recall" ? { query: text } : { text } };
  };
  const fleet = await startFleet(shop({ script, memory: { scope: "agent", store } }).config);
  const run = async (tenant, input) => (await fleet.inTenant(tenant).client.start("support", input)).result();
  await run("acme", "remember: Acme pays late");
  await run("globex", "remember: Globex pays early");
  expect(await run("acme", "recall: pays")).toMatch(/^(?!.*Globex).*Acme pays late/);
  expect(await store.forgetTenant("acme")).toBe(1);
  expect([await run("acme", "recall: pays"), await run("globex", "recall: pays")]).toEqual([
    "[]",
    expect.stringContaining("early"),
  ]);
});

test("a wrong URL, or a database without pgvector, is named", async ({ skip }) => {
  expect(() => pgvectorMemory({ url: "redis://host" })).toThrow("postgres://");
  skip(!inject("postgresUrl") || (await hasPgvector(inject("postgresUrl"))));
  const memory = pgvectorMemory({ url: inject("postgresUrl"), embedder: (await setUp()).embedder() });
  await expect(idsOf(memory, "s", "query").finally(() => memory.close())).rejects.toThrow("needs pgvector");
});
