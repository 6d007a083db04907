// Faults that can be put into a copy of the product, to show that the simulation finds them. Each replaces
// expressions of the source, given as `[right, wrong]`. Where an expression occurs more than once, it stands between
// « and » in enough of its surroundings to find it.

export const faults = {
  "step-by-name": {
    promise: 2,
    what: "A step's stored result answers whatever has its name",
    changes: [
      ["record.tool === request.tool && request.isSame(record.args)", "true"],
      ["request.stillHolds?.(record) ?? true", "true"],
    ],
  },
  "late-file": {
    promise: 2,
    what: "A tool gets a file that arrived after its approvers were asked",
    changes: [["files.slice(0, call.files ?? 0)", "files"]],
  },
  "retry-alone": {
    promise: 2,
    what: "One person's `retry` runs a call again",
    changes: [
      [
        "rule: «{ from, quorum, barred, editable, remindEveryMs, escalate }»",
        "{ from, remindEveryMs, escalate }",
      ],
      [
        "{ rule: request.rule, by: verdict.by }",
        'request.kind === "doubt" && call.approval || { rule: request.rule, by: verdict.by }',
      ],
    ],
  },
  "silent-edit": {
    promise: 2,
    what: "Silence approves an edit that was sent on to others",
    changes: [
      ["wasEdited ? undefined : needed.onTimeout", "needed.onTimeout"],
      ["{ ...call.approval, shown: call, edited: call.edited }", "{ ...call.approval, shown: call }"],
    ],
  },
  "stale-screen": {
    promise: 2,
    what: "An approval without a revision counts for an edit",
    changes: [["answer.args === undefined ? 0 : request.revision", "request.revision"]],
  },
  "only-the-starter": {
    promise: 2,
    what: "`excludeRequester` bars only the thread's starter",
    changes: [["humansAmong([event.by ?? []].flat())", "[]"]],
  },
  "unshown-field": {
    promise: 2,
    what: "A deploy's new default runs without being shown",
    changes: [
      ["a.tool === b.tool && sameJson(a.args, b.args) && sameJson(a.parsed, b.parsed)", "a.tool === b.tool"],
      ["sameJson(toJson(value, limits.resultLength), parsed)", "true"],
    ],
  },
  "cut-result": {
    promise: 2,
    what: "A workflow gets a result cut",
    changes: [
      [
        'agent.definition.kind === "workflow" ? toMarkedJson(value, files?.take) : toJson(value, tool?.maxResultLength, files?.take)',
        "toJson(value, tool?.maxResultLength)",
      ],
      ["cutMarker.test(value.slice(-50))", "false"],
    ],
  },
  "shallow-cancel": {
    promise: 2,
    what: "A cancel misses a child that had ended and was continued",
    changes: [
      ['yield* lookUp("children", id)', "[]"],
      ["lineageOf(id).slice(0, -1)", "[]"],
    ],
  },
  "inherited-sign-off": {
    promise: 2,
    what: "A fork inherits a sign-off",
    changes: [["consent.threadId !== proposal.threadId", "false"]],
  },
  "stray-child": {
    promise: 2,
    what: "A child does not inherit its parent's tenant",
    changes: [["childStart(«after», event", "{ ...after, tenant: undefined }"]],
  },
  "user-as-approver": {
    promise: 2,
    what: "An application's user may answer a request that names nobody",
    changes: [["aliases.includes(name)) ?? «!stranger»", "true"]],
  },
  "lost-message": {
    promise: 1,
    what: "A message that comes during a step is taken as read",
    changes: [["messagesSeen: «event.messagesSeen»,\n    calls", "state.messages"]],
  },
  "unasked-repeat": {
    promise: 3,
    what: "Every tool counts as repeatable",
    changes: [
      ["call.repeatable && tool?.repeatable && mayRetry", "mayRetry"],
      ["|| «!call.repeatable»)", "false"],
    ],
  },
  "busy-wait": {
    promise: 4,
    what: "A workflow's open steps are checked again and again",
    changes: [["replay: { version, isDue: «false», undos }", "true"]],
  },
  "forgotten-child": {
    promise: 5,
    what: "A parent is not told that its child was cancelled",
    changes: [["if («after.parent») yield* tell", 'after.parent && after.phase !== "cancelled"']],
  },
  "old-code-goes-on": {
    promise: 5,
    what: "Code that does not know a step goes on with its thread",
    changes: [["whyUnknown(ctx, pass, dropped, calls)", "undefined"]],
  },
  "late-sign-off": {
    promise: 2,
    what: "A race is won by what a worker logged first, and not by what ended first",
    changes: [["const later = «step.timer» ?", "false"]],
  },
  "results-at-once": {
    promise: 3,
    what: "A workflow gets each stored result as soon as it asks",
    changes: [
      ["if («record.isImmediate»)", "true"],
      ["asked.hasAskedAgain && onlyAsks", "true"],
    ],
  },
  "lost-signal": {
    promise: 1,
    what: "A signal that comes before its wait is dropped",
    changes: [
      [
        "signals: «[...(state.signals ?? []), { name, data, at }]»",
        "state.calls.some((call) => call.signal) ? [{ name, data, at }] : state.signals",
      ],
    ],
  },
  "no-undo": {
    promise: 5,
    what: "A cancel runs no undo steps",
    changes: [["!givesUp && state.replay?.undos", "false"]],
  },
  "shared-place": {
    promise: 3,
    what: "A thread that has claimed a place does not count the other claims",
    changes: [["(await countAhead(ctx, lines, state.place.key)) < limitOf(ctx)", "true"]],
  },
  "missing-result": {
    promise: 6,
    what: "A cancelled call has no result in the history",
    changes: [["if («!closed») this.close", "false"]],
  },
};
