import type { LinkClaim } from "@holdpoint/channels";
import { type AnswerBody, answerBody, parse } from "@holdpoint/core";
import { answerByLink, getLinkedRequest, readLinkedFile } from "@holdpoint/operations";
import type { Context, Hono } from "hono";
import { parseJson, readBytes, readJson } from "../body.ts";
import { fileResponse } from "../file-response.ts";
import { refusalFor } from "../refusals.ts";
import type { ServerServices } from "../services.ts";
import { problemPage, requestPage } from "./page.ts";
import { styleHash } from "./style.ts";

const policy = `default-src 'none'; style-src 'sha256-${styleHash}'; img-src 'self'; frame-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'`;

/**
 * The routes of a signed answer link: an HTML page for people, and JSON for the receiver of a webhook. Only a POST
 * changes anything.
 */
export function answerPageRoutes(app: Pick<Hono, "get" | "post">, services: ServerServices): void {
  const { links, quotas, logger } = services;

  function verifiedLink(c: Context): LinkClaim {
    const link = links.verify(c.req.param("token") ?? "");
    quotas.countRequest({ link: link.requestId });
    return link;
  }

  async function show(
    c: Context,
    failure?: Error,
    typed?: Record<string, string | undefined>,
  ): Promise<Response> {
    c.header("content-security-policy", policy);
    const refusal = failure && refusalFor(failure, logger);
    try {
      const { request, voterId } = await getLinkedRequest(services, verifiedLink(c));
      // After someone else's edit, show their arguments instead of those that were typed here.
      const kept = refusal?.error.code === "outdated" ? { ...typed, args: undefined } : typed;
      return c.html(
        requestPage(request, {
          token: c.req.param("token") ?? "",
          voterId,
          problem: refusal?.error.message,
          typed: kept,
        }),
        refusal?.status,
      );
    } catch (error) {
      const { status, error: why } = refusalFor(error as Error, logger);
      return c.html(problemPage(why.message), status);
    }
  }

  app.get("/answer/:token", (c) => show(c));

  app.get("/answer/:token/files/:id", async (c) =>
    fileResponse(await readLinkedFile(services, verifiedLink(c), c.req.param("id"))),
  );

  app.post("/answer/:token", async (c) => {
    if (c.req.header("content-type")?.includes("json")) {
      const link = verifiedLink(c);
      return c.json(
        (await answerByLink(
          services,
          link,
          "link",
          parse(answerBody, await readJson(c), "The answer"),
        )) as object,
      );
    }
    let typed: Record<string, string> = {};
    try {
      const link = verifiedLink(c);
      typed = Object.fromEntries(new URLSearchParams((await readBytes(c)).toString()));
      await answerByLink(services, link, "web", readForm(typed));
      // The redirect stops a reload from posting again. It is relative, so it works behind a proxy that adds a path.
      return c.redirect(c.req.param("token"), 303);
    } catch (error) {
      return show(c, error as Error, typed);
    }
  });
}

/** A form sends every field, whichever button was pressed, so this drops the fields that do not fit the decision. */
function readForm({
  decision,
  args,
  comment,
  text,
  option,
  result,
  revision,
}: Record<string, string>): AnswerBody {
  const tidy = (value: string | undefined): string | undefined => value?.replaceAll("\r\n", "\n").trim();
  const fields = {
    decision,
    args:
      decision === "approve" && args !== undefined ? parseJson(args, "The text of the arguments") : undefined,
    comment: tidy(comment) || undefined,
    text: tidy(text),
    option: (decision !== "approve" && option) || undefined,
    result: (decision === "done" && tidy(result)) || undefined,
    revision: revision ? Number(revision) : undefined,
  };
  return parse(answerBody, fields, "The answer");
}
