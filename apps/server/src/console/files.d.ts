/** The text of each file of the built console, by its path. scripts/built-in-modules.ts provides it. */
declare module "virtual:console" {
  const files: Record<string, string | undefined>;
  export default files;
}
