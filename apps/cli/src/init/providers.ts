/** A provider of the AI SDK for which `init` can start a project. The templates themselves are written for OpenAI. */
export interface Provider {
  /** What the package `@ai-sdk/NAME` exports. */
  name: string;
  keyVariable: string;
  model: string;
}

const google = { name: "google", keyVariable: "GOOGLE_GENERATIVE_AI_API_KEY", model: "gemini-flash-latest" };

export const providers: Record<string, Provider | undefined> = {
  anthropic: { name: "anthropic", keyVariable: "ANTHROPIC_API_KEY", model: "claude-sonnet-4-6" },
  google,
  gemini: google,
};

/** Rewrites the parts of a template that are about OpenAI. */
export function forProvider(file: string, template: string, { name, keyVariable, model }: Provider): string {
  if (file === ".env.example")
    return template.replace(
      /# With neither a key.*OPENAI_API=/s,
      `# Without a key, the agent follows a few rules and uses no LLM.\n${keyVariable}=`,
    );
  if (!file.endsWith("model.ts")) return template;
  return template
    .replace(/^.*/, `import { ${name} } from "@ai-sdk/${name}";\nimport type { Model } from "holdpoint";`)
    .replace(
      /const \{ OPENAI_API_KEY.*/s,
      `export const model = process.env.${keyVariable} ? ${name}("${model}") : rules;\n`,
    );
}
