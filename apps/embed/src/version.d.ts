/** The version in package.json, which an application's bundle cannot read. scripts/built-in-modules.ts provides it. */
declare module "virtual:version" {
  const version: string;
  export default version;
}
