/// <reference path="./files.d.ts" />

import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { HoldpointError } from "@holdpoint/core";
import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import type { ServerServices } from "../services.ts";

const policy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "frame-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const types: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".md": "text/plain; charset=utf-8",
  ".svg": "image/svg+xml",
};

interface BuiltFile {
  plain: Uint8Array<ArrayBuffer>;
  zipped: Uint8Array<ArrayBuffer>;
}

/** Serves the console. Its files are part of the built code, so that it is still there in an application's bundle. */
export function consoleRoutes(app: OpenAPIHono, { basePath }: ServerServices): void {
  const files = new Map<string, BuiltFile>();

  async function load(name: string): Promise<BuiltFile> {
    const text = (await import("virtual:console")).default[name];
    if (text === undefined) {
      const advice = name === "index.html" ? "Run `npm run build`" : "Reload the page";
      throw new HoldpointError("not_found", `This server's console has no ${name}. ${advice}.`);
    }
    // Frameworks disagree on whether a base path ends with a slash, so relative links would not do under one.
    const plain = Buffer.from(
      name === "index.html" && basePath ? text.replaceAll('="./', `="${basePath}/`) : text,
    );
    const file = { plain: new Uint8Array(plain), zipped: new Uint8Array(await promisify(gzip)(plain)) };
    files.set(name, file);
    return file;
  }

  async function send(c: Context, name: string): Promise<Response> {
    const { plain, zipped } = files.get(name) ?? (await load(name));
    // Only Node's own listener has an `env`. Behind `fetch`, a host such as Next.js may drop the Content-Encoding header.
    const zip =
      c.env !== undefined && /\bgzip\b(?!;\s*q=0(?!\.\d*[1-9]))/.test(c.req.header("accept-encoding") ?? "");
    if (zip) c.header("content-encoding", "gzip");
    // An asset's name holds a hash of its content, so it can be cached for ever.
    if (name.startsWith("assets/")) c.header("cache-control", "public, max-age=31536000, immutable");
    return c.body(zip ? zipped : plain, 200, {
      "content-type": types[extname(name)] ?? "application/octet-stream",
      "content-security-policy": policy,
      "cross-origin-opener-policy": "same-origin",
      vary: "accept-encoding",
    });
  }

  app.get("/", (c) => send(c, "index.html"));
  app.get("/licenses.md", (c) => send(c, "licenses.md"));
  app.get("/icon.svg", (c) => send(c, "icon.svg"));
  app.get("/assets/:name", (c) => {
    const name = c.req.param("name");
    return /^[\w-]{1,100}\.(js|css)$/.test(name) ? send(c, `assets/${name}`) : c.notFound();
  });
}
