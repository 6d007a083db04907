import { expect, test } from "vitest";
import { delta, serve, sse, tool } from "../../../test/harness.ts";

const piece = (index, id, name, args) => ({ index, id, function: { name, arguments: args } });
const _ = undefined;
const [A, B] = ['{"n":1}', '{"n":2}'];
const one = [["get", { n: 1 }]];
const two = [...one, ["get", { n: 2 }]];

test.each([
  [
    "pieces of two calls alternate",
    [
      piece(0, "a", "get", '{"n"'),
      piece(1, "b", "get", '{"n"'),
      piece(0, _, _, ":1}"),
      piece(1, _, _, ":2}"),
    ],
    two,
  ],
  [
    "only ids tell alternating pieces apart",
    [piece(0, "a", "get", ""), piece(0, "b", "get", ""), piece(0, "a", _, A), piece(0, "b", _, B)],
    two,
  ],
  ["the index is missing", [piece(_, "a", "get", ""), piece(_, _, _, A), piece(_, "b", "get", B)], two],
  [
    "the index is always 0 and there are no ids",
    [piece(0, "", "get", ""), piece(0, _, _, A), piece(0, "", "get", ""), piece(0, _, _, B)],
    two,
  ],
  ["index and id are both repeated", [piece(0, "a", "get", A), piece(0, "a", "get", B)], two],
  [
    "the id is repeated on another index",
    [piece(0, "a", "get", A), piece(1, "a", "get", A)],
    [...one, ...one],
  ],
  ["the index counts pieces", [piece(0, "a", "get", ""), piece(1, _, _, '{"n"'), piece(2, _, _, ":1}")], one],
  [
    "name and id come with each piece",
    [piece(0, "a", "get", '{"n"'), piece(0, "a", "get", ":1}"), piece(0, "a", "get", "")],
    one,
  ],
  [
    "each piece has a new id",
    [piece(0, "a", "get", '{"n"'), piece(0, "b", "get", ":1"), piece(0, "c", _, "}")],
    one,
  ],
  ["the name comes in pieces", [piece(0, "a", "g", ""), piece(0, _, "et", ""), piece(0, _, _, A)], one],
  ["the name comes last", [piece(0, "a", null, A), piece(0, null, "get", null)], one],
  [
    "the whole call is sent again",
    [piece(0, "a", "get", '{"n"'), piece(0, _, _, ":1}"), piece(0, "a", "get", A)],
    one,
  ],
  ["the arguments start as a placeholder", [piece(0, "a", "get", "{}"), piece(0, _, _, A)], one],
  ["the arguments are an object", [piece(0, "a", "get", { n: 1 })], one],
  ["the arguments are encoded twice", [piece(0, "a", "get", JSON.stringify(A))], one],
  [
    "a piece starts with an inner object",
    [piece(0, "a", "get", '{"n":'), piece(0, _, _, "{}}")],
    [["get", { n: {} }]],
  ],
  [
    "there are no arguments",
    [piece(0, _, "get", ""), piece(0, _, "put", _)],
    [
      ["get", {}],
      ["put", {}],
    ],
  ],
  ["a piece is empty", [piece(0, "", "", ""), piece(1, "a", "get", A)], one],
])("reads streamed calls when %s", async (_quirk, pieces, expected) => {
  const events = pieces.map((call) => delta({ tool_calls: [call] }));
  const { ask } = await serve({ api: "chat" }, sse(...events, delta({}, "stop")));
  const { calls } = await ask({ tools: [tool("get"), tool("put")] });
  expect(calls.map(({ tool, args }) => [tool, args])).toEqual(expected);
});
