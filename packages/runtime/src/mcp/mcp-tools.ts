import { HoldpointError, isRefusal, type JsonObject } from "@holdpoint/core";
import type { ToolRules } from "@holdpoint/sdk";
import { check, defineTool, name, type Tool, toolOptions } from "@holdpoint/sdk";
import { z } from "zod";
import { Connection, type ListedTool } from "./connection.ts";
import { httpServer, type McpServer, stdioServer } from "./server.ts";
import { parametersOf, resultOf, validName } from "./translate.ts";

/** The same options as for `defineTool`, except that `approval` is true by default. */
export type McpToolRules = ToolRules<JsonObject>;

/** Tools are referred to by the server's names for them. The top-level rules apply to every tool. */
export interface McpOptions extends McpToolRules {
  /** The tools to use. By default, all of the server's tools. */
  allow?: readonly string[];
  /** A prefix for each tool's name, such as "files_". */
  prefix?: string;
  /** Rules for individual tools. Each replaces the top-level rule of the same name. */
  tools?: Record<string, McpToolRules & { name?: string; description?: string }>;
}

/** `close` is for scripts and tests. A worker's connections close when the worker exits. */
export type McpTools = Tool[] & { close(): Promise<void> };

const rules = toolOptions.omit({
  kind: true,
  name: true,
  description: true,
  parameters: true,
  execute: true,
});
const mcpOptions = rules.extend({
  allow: z.array(z.string()).min(1).optional(),
  prefix: z
    .string()
    .regex(/^[\w-]{0,32}$/, "Use up to 32 letters, digits, _ or -")
    .optional(),
  tools: z
    .record(z.string(), rules.extend({ name: name.optional(), description: z.string().optional() }))
    .optional(),
});

/** Returns an MCP server's tools as ordinary tools. The server's hints that a tool is harmless are ignored. */
export async function mcpTools(server: McpServer, options: McpOptions = {}): Promise<McpTools> {
  check(Object.hasOwn(server ?? {}, "url") ? httpServer : stdioServer, server, "The MCP server");
  check(mcpOptions, options, "The second argument of mcpTools");
  const connection = new Connection(server);
  try {
    const listed = await connection.tools();
    const names = listed.map((tool) => tool.name);
    const { allow = names, tools: own = {} } = options;
    // Unknown names are refused, because a rule for a misspelt name would protect nothing.
    const unknown = [...allow, ...Object.keys(own)].find((given) => !names.includes(given));
    if (unknown !== undefined) throw new Error(`it has no tool "${unknown}", only ${names.join(", ")}`);
    const tools = await Promise.all(
      listed.filter((tool) => allow.includes(tool.name)).map((tool) => toolOf(connection, tool, options)),
    );
    return Object.assign(tools, { close: () => connection.close() });
  } catch (error) {
    await connection.close();
    if (isRefusal(error)) throw error;
    throw new HoldpointError(
      "bad_config",
      `The ${connection.label} cannot be used: ${connection.reasonOf(error)}.`,
    );
  }
}

async function toolOf(connection: Connection, listed: ListedTool, options: McpOptions): Promise<Tool> {
  const { allow: _allow, prefix = "", tools = {}, ...shared } = options;
  const own = (Object.hasOwn(tools, listed.name) && tools[listed.name]) || {};
  const parameters = await parametersOf(listed.inputSchema).catch((error: unknown) => {
    throw new Error(
      `leave "${listed.name}" out with \`allow\`. ${connection.reasonOf(error).replace(/\.$/, "")}`,
    );
  });
  return defineTool({
    ...shared,
    ...own,
    name: own.name ?? validName(prefix + listed.name),
    description: own.description ?? listed.description ?? "",
    approval: own.approval ?? shared.approval ?? true,
    parameters,
    execute: async (args, { signal, calledBy }) =>
      resultOf(await connection.call(listed, args, signal), connection.redact, calledBy),
  });
}
