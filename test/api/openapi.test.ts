import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

test("health and the OpenAPI document need no key", async () => {
  const fleet = await startFleet(shop().config);
  const get = (path) => fleet.api("GET", path, undefined, { key: "" });
  expect([(await get("/healthz")).status, (await get("/readyz")).status]).toEqual([200, 200]);
  const { body } = await get("/openapi.json");
  expect(body.paths["/v1/threads"].post.requestBody.content["application/json"].schema.required).toEqual([
    "agent",
    "input",
  ]);
});
