import type { OpenAI } from "openai";
import { ModelError } from "../model.ts";
import { credentialsIn } from "../secrets.ts";
import type { Settings } from "./options.ts";
import { bodyOf, plainFetch } from "./transport.ts";

const errorBytes = 64 * 1_024;

export interface Connection {
  client: OpenAI;
  origin: string;
  secrets: string[];
}

/** This is called on first use, so that a config loads without an API key and without the cost of loading the SDK. */
export async function connect(settings: Settings): Promise<Connection> {
  const baseURL = settings.baseURL?.trim() || process.env.OPENAI_BASE_URL?.trim() || undefined;
  const apiKey =
    settings.apiKey === null ? undefined : settings.apiKey?.trim() || process.env.OPENAI_API_KEY?.trim();
  if (!apiKey && !baseURL) {
    throw new ModelError(
      "permanent",
      `No API key for ${settings.model}. Set OPENAI_API_KEY on the worker, or OPENAI_BASE_URL for a server that needs no key.`,
    );
  }
  if (baseURL && !isBaseUrl(baseURL)) {
    throw new ModelError(
      "permanent",
      `The base URL for ${settings.model} must look like http://localhost:11434/v1, with no password or query. Correct baseURL or OPENAI_BASE_URL.`,
    );
  }
  const { OpenAI } = await import("openai");
  const send = settings.fetch ?? (await plainFetch());
  const client = new OpenAI({
    baseURL: baseURL ?? null,
    // The SDK requires an API key, but allows the Authorization header to be removed.
    apiKey: apiKey || "unused",
    defaultHeaders: { ...(apiKey ? {} : { Authorization: null }), ...settings.headers },
    defaultQuery: settings.query,
    maxRetries: 0,
    timeout: settings.timeoutMs,
    // A redirect would carry the prompt, and a key in a custom header, to another host.
    fetchOptions: { redirect: "manual" },
    fetch: async (url, init) => keepingErrorBody(await send(url, init)),
  });
  const secrets = [settings.headers, settings.query, { apiKey: apiKey ?? "" }].flatMap(credentialsIn);
  return { client, origin: new URL(client.baseURL).origin, secrets };
}

function isBaseUrl(text: string): boolean {
  return /^https?:\/\/[^@?#/]+(\/[^?#]*)?$/i.test(text) && URL.canParse(text);
}

/**
 * The SDK reads an error body of any size and keeps only its `error` field, which many servers do not send. So this
 * function gives the SDK the start of the body, as text, in that field.
 */
async function keepingErrorBody(response: Response): Promise<Response> {
  if (response.ok) return response;
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of bodyOf(response)) {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes >= errorBytes) break;
  }
  const error = Buffer.concat(chunks).toString("utf8", 0, errorBytes);
  return Response.json({ error }, { status: response.status, headers: response.headers });
}
