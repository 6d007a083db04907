import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { expect, test } from "vitest";
import { inBrowser } from "../console/browser.ts";
import { startFleet } from "../support/fleet.ts";
import { repo } from "../support/processes.ts";
import { shop } from "../support/shop.ts";
import { serve } from "./scene.ts";

const { newPage } = inBrowser();

/** The built `holdpoint/client` with all that it imports, as a page's bundler would make it. */
async function bundle() {
  const lib = { entry: join(repo, "dist/client.js"), formats: ["iife"], name: "holdpoint" };
  const [{ output }] = await build({ configFile: false, logLevel: "error", build: { lib, write: false } });
  return output[0].code;
}

test("the client is under 15 KB compressed", async () => {
  expect(gzipSync(await bundle()).length).toBeLessThan(15_000);
});

test("a page of another origin follows a thread through a server's restart and its token's death", async () => {
  const script = await bundle();
  const origin = await serve((_, response) =>
    response.setHeader("content-type", "text/html").end("<title>App</title>"),
  );
  const fleet = await startFleet(shop().config, { server: { allowedOrigins: [origin] } });
  const first = await fleet.addServer();
  const madeBy = [];
  const page = await newPage();
  await page.exposeFunction("getToken", async () => {
    madeBy.push((await fleet.api("POST", "/v1/keys", { role: "admin" })).body);
    return (await fleet.as(madeBy.at(-1).key).user("uma")).token;
  });
  await page.goto(origin);
  await page.addScriptTag({ content: script });
  const types = page.evaluate(`(async () => {
    const client = holdpoint.createClient({ url: "${first.url}", key: getToken });
    window.seen = [];
    for await (const { type } of client.stream("support", "Refund", { id: "t" })) seen.push(type);
    return seen;
  })()`);
  await page.waitForFunction("window.seen?.includes('request_opened')");
  await first.stop();
  await fleet.api("DELETE", `/v1/keys/${madeBy[0].id}`);
  await fleet.answer((await fleet.pending("t")).id, { decision: "approve" });
  await fleet.addServer({ port: Number(new URL(first.url).port) });
  expect(await types).toEqual((await (await fleet.user("uma")).events("t")).map(({ type }) => type));
  expect([(await types).at(-1), madeBy.length]).toEqual(["thread_completed", 2]);
});
