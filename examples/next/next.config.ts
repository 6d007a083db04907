import type { NextConfig } from "next";

// Without a root, Next.js would take the checkout around this example for the project.
export default { turbopack: { root: import.meta.dirname }, agentRules: false } satisfies NextConfig;
