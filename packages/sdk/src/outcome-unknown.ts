/**
 * Throw this from a tool that cannot tell whether its work took effect, such as when a connection drops after the
 * request was sent. The call counts as cut off and not as failed, so the model is not prompted to try again.
 */
export class OutcomeUnknownError extends Error {
  override readonly name = "OutcomeUnknownError";
}

/** Checks the name and not `instanceof`, because a config file may have loaded a second copy of the class. */
export function isOutcomeUnknown(error: unknown): boolean {
  return error instanceof Error && error.name === "OutcomeUnknownError";
}
