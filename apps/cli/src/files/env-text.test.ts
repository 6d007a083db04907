import { expect, test } from "vitest";
import { parseEnvText } from "./env-text.ts";

const read = (text) => {
  const { values, problems } = parseEnvText(text);
  return [Object.fromEntries(values), problems.map(({ line }) => line)];
};

test.each([
  ["export A = one two # note", "one two"],
  ['\tA="one # two" # "note"', "one # two"],
  ["A='a\\nb'", "a\\nb"],
  ['A="a\\nb"', "a\nb"],
  ['A="{"c":"#fff"}"', '{"c":"#fff"}'],
  ['A="-----BEGIN\nabc\nZm8="', "-----BEGIN\nabc\nZm8="],
  ['A="[section]\nname=value\n"', "[section]\nname=value\n"],
  ["A=redis://h?x=1", "redis://h?x=1"],
  ["A=", ""],
])("%j is read", (line, value) => {
  expect(read(`${line}\r\n \r\nB=2`)).toEqual([{ A: value, B: "2" }, []]);
});

test.each([
  "A",
  "A: secret",
  "set A=secret",
  "=secret",
  'A="secret',
  "A='secret",
  "A=“secret”",
  'A="secret" more',
])("%j is named without its value, and swallows nothing", (line) => {
  for (const [next, B] of [
    ["B=2", "2"],
    ['B="2"', "2"],
    ["B='#2'", "#2"],
    ['B="\n2"', "\n2"],
  ]) {
    expect(read(`${line}\n${next}`)).toEqual([{ B }, [1]]);
    expect(JSON.stringify(parseEnvText(`${line}\n${next}`).problems)).not.toContain("secret");
  }
});
