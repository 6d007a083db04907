/** docs/guides/memory.md says what happens when each limit is exceeded. */
export const memoryLimits = {
  scopeLength: 4_096,
  idLength: 1_024,
  textLength: 20_000,
  /** No token is shorter than a byte, so this fits OpenAI's 8,192 tokens in any language. */
  embeddedBytes: 8_000,
  dimensions: 8_192,
  memoriesPerScope: 250_000,
  recalled: 100,
} as const;

/** How many memories are embedded, written or read at a time. */
export const pageSize = 100;
