import type { Json } from "@holdpoint/core";

const stringsAndNumbers = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Like `JSON.parse`, but it throws a `RangeError` where that would silently change a long number, such as an id. */
export function parseExactly(text: string): Json {
  const value: Json = JSON.parse(text);
  if (!/\d{16}|\d[eE]\+?\d{3}/.test(text)) return value;
  for (const [token] of text.matchAll(stringsAndNumbers)) {
    if (token.startsWith('"') || isKept(token)) continue;
    throw new RangeError(
      `The number ${token.slice(0, 40)} is too long, and would become ${Number(token)}. Put it in quotes.`,
    );
  }
  return value;
}

/** A number with an exponent claims no exact digits, and the last digits of a fraction are rounded as a matter of course. */
function isKept(token: string): boolean {
  const value = Number(token);
  if (/e/i.test(token)) return Number.isFinite(value);
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER || String(value) === token.replace(/\.0*$/, "");
}
