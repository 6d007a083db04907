import type { JsonObject } from "@holdpoint/core";
import { z } from "zod";
import { argumentsText, maybe, maybeCount, maybeText } from "../../lenient.ts";
import { parseJson } from "../../parse-json.ts";
import { extrasOf, joinFields } from "./extras.ts";

/** A tool call, or a streamed piece of one. */
export interface ChatCall {
  index: number | undefined;
  id: string;
  name: string;
  arguments: string;
  extras: JsonObject;
}

export const chatCall = z
  .looseObject({
    index: maybeCount,
    id: maybeText,
    function: maybe(z.object({ name: maybeText, arguments: argumentsText })),
  })
  .transform(
    (wire): ChatCall => ({
      index: wire.index,
      id: wire.id ?? "",
      name: wire.function?.name ?? "",
      arguments: wire.function?.arguments ?? "",
      extras: extrasOf(wire),
    }),
  );

/**
 * Adds a streamed piece to the calls so far. Neither index nor id can be trusted alone: servers omit
 * them, repeat them for different calls, and change them within one.
 */
export function addPiece(calls: ChatCall[], piece: ChatCall, toolNames: readonly string[]): void {
  const call = likelyOwner(calls, piece);
  if (!call) {
    if (piece.id || piece.name || piece.arguments) calls.push(piece);
    return;
  }
  const longerName = call.name + piece.name;
  const hasOtherId = Boolean(piece.id && call.id && piece.id !== call.id);
  const continuesName =
    !call.arguments && !hasOtherId && toolNames.some((name) => name.startsWith(longerName));
  const hasOtherName = Boolean(piece.name && call.name && piece.name !== call.name && !continuesName);
  // If the call already has complete arguments, a piece that opens another object cannot continue them.
  const startsOver = piece.arguments.trimStart().startsWith("{") && hasWholeArguments(call);
  const isResent =
    startsOver && piece.id !== "" && piece.id === call.id && piece.arguments === call.arguments;
  const fillsPlaceholder = startsOver && !piece.name && call.arguments === "{}";
  const isNew =
    hasOtherName ||
    (startsOver && !isResent && !fillsPlaceholder) ||
    (hasOtherId && piece.name !== "" && startsCall(call, piece));
  if (isNew) {
    calls.push({ ...piece, name: piece.name || call.name });
    return;
  }
  call.id ||= piece.id;
  if (continuesName || !call.name) call.name = longerName;
  call.arguments = startsOver ? piece.arguments : call.arguments + piece.arguments;
  call.extras = joinFields(call.extras, piece.extras);
}

export function hasWholeArguments(call: ChatCall): boolean {
  return call.arguments.trimEnd().endsWith("}") && parseJson(call.arguments) !== undefined;
}

/** Whether a named piece with a new id is a new call, and not the middle of this one. */
function startsCall(call: ChatCall, piece: ChatCall): boolean {
  return call.arguments === "" || piece.arguments === "" || hasWholeArguments(call);
}

function likelyOwner(calls: ChatCall[], piece: ChatCall): ChatCall | undefined {
  const atIndex = calls.filter((call) => piece.index === undefined || (call.index ?? 0) === piece.index);
  const owner = atIndex.findLast((call) => piece.id !== "" && call.id === piece.id) ?? atIndex.at(-1);
  if (owner || piece.name) return owner;
  // This piece has a new index but no name. Some servers number the pieces and not the calls.
  const last = calls.at(-1);
  return last && (piece.id === "" || piece.id === last.id) ? last : undefined;
}
