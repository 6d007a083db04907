import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient, defineConfig, defineWorkflow } from "holdpoint";
import { expect, test } from "vitest";
import { z } from "zod";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, scratchDir } from "../support/processes.ts";

async function desk() {
  const input = z.object({ code: z.string(), cents: z.int(), rush: z.boolean().nullish() });
  const pay = defineWorkflow({ name: "pay", input, run: async () => "paid" });
  const { url } = await startFleet(defineConfig({ agents: [pay] }));
  const cwd = scratchDir();
  async function enqueue(content, ...flags) {
    writeFileSync(join(cwd, "tasks"), content);
    const env = { HOLDPOINT_URL: url, HOLDPOINT_KEY: adminKey };
    const running = holdpoint(["enqueue", "tasks", "--agent", "pay", "--json", ...flags], { cwd, env });
    return (await running.exited) === 0 ? JSON.parse(running.stdout) : running.stderr;
  }
  const client = createClient({ url, key: adminKey });
  return { enqueue, client, threads: async () => (await client.threads()).data };
}

test("each row starts once, however often and in whatever form the file is sent", async () => {
  const { enqueue, threads } = await desk();
  const csv = "input.code,input.cents,input.rush,city\n007,5,TRUE,Zürich\n";
  expect(await enqueue(csv, "--priority", "low")).toEqual({ started: 1, existing: 0 });
  expect(await threads()).toMatchObject([{ metadata: { city: "Zürich" }, priority: "low" }]);

  const twins = `${csv}007,5,true,Zürich\n`.replaceAll(",", ";").replaceAll("\n", "\r\n");
  expect(await enqueue(Buffer.from(twins, "latin1"))).toEqual({ started: 1, existing: 1 });
  const line = '{"City":"Zürich","input":{"rush":true,"cents":5,"code":"007"}}\n';
  expect(await enqueue(line + line)).toEqual({ started: 0, existing: 2 });
  expect(await enqueue(line, "--batch", "again")).toEqual({ started: 1, existing: 0 });
  expect(await threads()).toHaveLength(3);
});

test("bad rows are all named, and none is sent", async () => {
  const { enqueue, threads } = await desk();
  const error = await enqueue("id,input.code,input.cents,agent\na,x,1\nb,x,lots\na,x,2\nc,x,3,nobody\n");
  expect(error).toMatch(
    /line 3: .*cents must be integer.*line 4: Line 2 has the same id.*line 5: .*nobody.*3 of 4/s,
  );
  expect(await threads()).toEqual([]);
});

test("a row that the server refuses is named", async () => {
  const { enqueue, client } = await desk();
  await client.start("pay", { code: "other", cents: 1 }, { id: "a" });
  expect(await enqueue("id,input.code,input.cents\na,x,1\n")).toMatch(
    /line 2: This id was already used.*0 of 1/s,
  );
});
