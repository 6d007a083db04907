import {
  escalation,
  functionCall,
  functionCallStatus,
  humanContact,
  humanContactStatus,
  type Kept,
  messageEnvelope,
  type Protocol,
} from "@holdpoint/channels";
import { answerBody, HoldpointError, parse } from "@holdpoint/core";
import {
  answerOutsideRequest,
  escalateOutsideRequest,
  getOutsideRequest,
  type Opening,
  openingOfCall,
  openingOfContact,
  openingOfMessage,
  openOutsideRequest,
} from "@holdpoint/operations";
import type { z } from "zod";
import type { Api } from "../api.ts";

/** One kind of object with which an outside agent asks a person. */
interface Resource<Shape extends z.ZodType> {
  kind: Kept["kind"];
  noun: string;
  shape: Shape;
  openingOf(object: z.output<Shape>): Opening;
}

const calls = {
  kind: "function_call",
  noun: "a function call",
  shape: functionCall,
  openingOf: openingOfCall,
} as const;
const contacts = {
  kind: "human_contact",
  noun: "a human contact",
  shape: humanContact,
  openingOf: openingOfContact,
} as const;
const messages = {
  kind: "message",
  noun: "a Message",
  shape: messageEnvelope,
  openingOf: openingOfMessage,
} as const;

/** The request routes of the A2H and HumanLayer protocols, which use the same objects under different paths. */
export function outsideRequestRoutes(api: Api): void {
  askRoutes(api, "a2h", "/a2h/function_calls", calls);
  askRoutes(api, "a2h", "/a2h/human_contacts", contacts);
  askRoutes(api, "a2h", "/a2h/messages", messages);
  askRoutes(api, "humanlayer", "/humanlayer/v1/function_calls", calls);
  askRoutes(api, "humanlayer", "/humanlayer/v1/contact_requests", contacts);

  agentRoutes(api, calls, functionCallStatus, ({ approved, comment, reject_option_name: option }) => {
    if (typeof approved !== "boolean")
      throw new HoldpointError("invalid_answer", "Give `approved`: true or false.");
    return {
      decision: approved ? "approve" : "reject",
      comment: comment || undefined,
      option: option || undefined,
    };
  });
  agentRoutes(api, contacts, humanContactStatus, ({ response, response_option_name: option }) => {
    return { text: response ?? "", option: option || undefined };
  });
}

function askRoutes<Shape extends z.ZodType>(
  api: Api,
  protocol: Protocol,
  path: string,
  { kind, noun, shape, openingOf }: Resource<Shape>,
): void {
  api.route(
    {
      method: "post",
      path,
      summary: `Ask a person, with ${noun}`,
      operation: openOutsideRequest,
      body: shape,
      reply: shape,
    },
    async ({ run, body }) => Response.json(await run({ ...openingOf(body), protocol })),
  );
  api.route(
    {
      method: "get",
      path: `${path}/{id}`,
      summary: `Read ${noun}`,
      operation: getOutsideRequest,
      reply: shape,
    },
    async ({ run, id }) => Response.json(await run({ kind, id })),
  );
}

function agentRoutes<Shape extends z.ZodType, Status extends z.ZodType>(
  api: Api,
  { kind, noun, shape: reply }: Resource<Shape>,
  status: Status,
  answerOf: (status: z.output<Status>) => object,
): void {
  const path = `/humanlayer/v1/agent/${kind}s/{id}`;
  api.route(
    {
      method: "post",
      path: `${path}/respond`,
      summary: `Answer ${noun}`,
      operation: answerOutsideRequest(kind),
      body: status,
      reply,
    },
    async ({ run, id, body }) =>
      Response.json(await run({ id, answer: parse(answerBody, answerOf(body), "The answer") })),
  );
  api.route(
    {
      method: "post",
      path: `${path}/escalate_email`,
      summary: `Tell more people of ${noun}`,
      operation: escalateOutsideRequest,
      body: escalation,
      reply,
    },
    async ({ run, id, body }) => Response.json(await run({ kind, id, escalation: body })),
  );
}
