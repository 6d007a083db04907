import { defineConfig } from "vite";

export default defineConfig({
  // Relative, so that it also works under a path behind a proxy.
  base: "./",
  logLevel: "warn",
  build: {
    assetsInlineLimit: 0,
    modulePreload: false,
    reportCompressedSize: false,
    license: { fileName: "licenses.md" },
    rolldownOptions: {
      // Files of the core that nothing here uses stay out of the bundle, and zod with them.
      treeshake: {
        moduleSideEffects: (id: string): boolean => !/packages\/core\/|node_modules\/zod\//.test(id),
      },
    },
  },
  server: { proxy: { "^/(v1|console)/": "http://127.0.0.1:4650" } },
});
