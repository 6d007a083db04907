import { human, keyView, manifest, me } from "@holdpoint/core";
import {
  createApiKey,
  getAgent,
  getCaller,
  getHuman,
  listAgents,
  listApiKeys,
  listHumans,
  newApiKey,
  putHuman,
  removeHuman,
  revokeApiKey,
} from "@holdpoint/operations";
import { z } from "zod";
import { type Api, deleted, pageOf, pageQuery, remove } from "../api.ts";

/** The routes for agents, humans and API keys. */
export function directoryRoutes(api: Api): void {
  const query = pageQuery;

  api.route(
    { method: "get", path: "/v1/me", summary: "Read who you are", operation: getCaller, reply: me },
    ({ run }) => run(undefined),
  );

  api.route(
    {
      method: "get",
      path: "/v1/agents",
      summary: "List agents",
      operation: listAgents,
      query,
      reply: pageOf(manifest),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "get",
      path: "/v1/agents/{id}",
      summary: "Read an agent",
      operation: getAgent,
      reply: manifest,
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/humans",
      summary: "Add or replace a human",
      operation: putHuman,
      body: human,
      reply: human,
      status: 201,
    },
    ({ run, body }) => run(body),
  );

  api.route(
    { method: "get", path: "/v1/humans/{id}", summary: "Read a human", operation: getHuman, reply: human },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/humans/{id}",
      summary: "Remove a human, and revoke their keys and links",
      operation: removeHuman,
      reply: deleted,
    },
    remove,
  );

  api.route(
    {
      method: "get",
      path: "/v1/humans",
      summary: "List humans",
      operation: listHumans,
      query,
      reply: pageOf(human),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "post",
      path: "/v1/keys",
      summary: "Make a key, which is shown only this once",
      operation: createApiKey,
      body: newApiKey,
      reply: keyView.extend({ key: z.string() }),
      status: 201,
    },
    ({ run, body }) => run(body),
  );

  api.route(
    {
      method: "get",
      path: "/v1/keys",
      summary: "List keys",
      operation: listApiKeys,
      query,
      reply: pageOf(keyView),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/keys/{id}",
      summary: "Revoke a key",
      operation: revokeApiKey,
      reply: deleted,
    },
    remove,
  );
}
