export { aiSdkEmbedder } from "./ai-sdk/ai-sdk-embedder.ts";
export { aiSdkModel } from "./ai-sdk/ai-sdk-model.ts";
export type { AiSdkEmbeddingModel, AiSdkLanguageModel } from "./ai-sdk/specification.ts";
export type { Embedder } from "./embedder.ts";
export type { ProviderTool } from "./model.ts";
export { type Model, ModelError, type ModelReply, type ModelRequest } from "./model.ts";
export { openaiEmbedder } from "./openai/openai-embedder.ts";
export { openaiModel } from "./openai/openai-model.ts";
export { credentialsIn, redacted } from "./secrets.ts";
