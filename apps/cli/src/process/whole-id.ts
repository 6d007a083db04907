import { callRoute } from "@holdpoint/client";
import { HoldpointError, isChildId, isRefusal, type Page } from "@holdpoint/core";
import { connect } from "./connect.ts";

/** Whether a record is only shown to a person, or is changed or given to a program. */
export type Use = "show" | "act";

const matchesShown = 5;
/** Where not every record could be searched, a prefix must be so long that a second match is out of the question. */
const safeLength = 12;
/** An unset variable in `req_$ID` must not leave a prefix that is enough to change something. */
const shortestToChange = "thr_".length + 4;
const generated = /^(thr|req)_[\da-z]{20,}(~|$)/;

/**
 * Returns the id that is given, or else the only one that begins with it. A prefix of an id that a caller chose is taken
 * only to show something to a person. Otherwise a script that deletes `order-1` twice would delete `order-12`.
 */
export async function wholeId(kind: "thread" | "request", given: string, use: Use): Promise<string> {
  if (given.trim() === "") throw new HoldpointError("wrong_usage", `Give the id of a ${kind}.`);
  const { transport } = connect();
  const missing = await callRoute(transport, `/v1/${kind}s/${encodeURIComponent(given)}`).then(
    () => undefined,
    (error: unknown) => (isRefusal(error, "not_found") ? error : Promise.reject(error)),
  );
  if (!missing) return given;

  // A child's id begins with its parent's, which would make every prefix of the parent's ambiguous.
  const roots = (kind === "thread" && !isChildId(given)) || undefined;
  const query = { idPrefix: given, roots, order: "newest", limit: matchesShown };
  const { data, next } = await callRoute<Page<{ id: string }>>(transport, `/v1/${kind}s`, { query });
  // An older server ignores `idPrefix`.
  const ids = data.map(({ id }) => id).filter((id) => id.startsWith(given));
  const [only] = ids;
  if (only === undefined) throw missing;
  if (ids.length > 1)
    throw new HoldpointError(
      "invalid",
      `Several ${kind}s begin with "${given}", such as ${ids.join(", ")}. Give more of the id.`,
    );
  const isCertain = use === "show" || (generated.test(only) && given.length >= shortestToChange);
  if (!isCertain || (next !== null && given.length < safeLength))
    throw new HoldpointError("not_found", `${missing.message} If you mean ${only}, give that whole id.`);
  if (!generated.test(only)) console.error(`"${given}" is taken to mean ${only}.`);
  return only;
}
