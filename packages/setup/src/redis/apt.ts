import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { run } from "./programs.ts";

// apt's update hooks change system-wide state, which a private download must leave alone.
const noHooks = ["Pre-Invoke", "Post-Invoke", "Post-Invoke-Success"]
  .map((hook) => `#clear APT::Update::${hook};\n`)
  .join("");

const launcher = `#!/bin/sh
here=\${0%/*}
for folder in "$here"/usr/lib/*-linux-* "$here"/lib/*-linux-* "$here"/usr/lib; do
  LD_LIBRARY_PATH=$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
done
export LD_LIBRARY_PATH
exec "$here/usr/bin/redis-server" "$@"
`;

/**
 * Unpacks `redis-tools` or `valkey-tools`, and whatever it needs that this system lacks, into `target`.
 * Installs nothing and needs no root. Returns the path of the server, once `check` has accepted it.
 */
export async function unpackFromApt(
  packageName: string,
  target: string,
  check: (server: string) => Promise<void>,
): Promise<string> {
  await mkdir(dirname(target), { recursive: true });
  const scratch = await mkdtemp(`${target}.partial-`);
  const tree = join(scratch, "tree");
  const server = join(target, "redis-server");
  try {
    for (const archive of await download(packageName, scratch)) await run("dpkg-deb", ["-x", archive, tree]);
    // The RDB checker and the server are the same binary, which picks its role from the name that it is called by.
    await symlink(packageName.replace("-tools", "-check-rdb"), join(tree, "usr/bin/redis-server"));
    await writeFile(join(tree, "redis-server"), launcher, { mode: 0o755 });
    await check(join(tree, "redis-server"));

    // One rename puts the files in place, so nobody sees them half unpacked. If two processes race, the first wins.
    await rename(tree, target).catch(async (error: unknown) => {
      if (!existsSync(target)) throw error;
      await check(server).catch(async () => {
        // The existing copy is damaged, or no longer runs after a system upgrade.
        await rename(target, join(scratch, "broken"));
        await rename(tree, target);
      });
    });
    return server;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

async function download(packageName: string, scratch: string): Promise<string[]> {
  const lists = join(scratch, "lists");
  const cache = join(scratch, "cache");
  const config = join(scratch, "apt.conf");
  await mkdir(join(lists, "partial"), { recursive: true });
  await mkdir(join(cache, "archives", "partial"), { recursive: true });
  await writeFile(config, noHooks);
  const options = ["-c", config, "-o", `Dir::State::lists=${lists}`, "-o", `Dir::Cache=${cache}`];
  const apt = (...args: string[]): Promise<string> => run("apt-get", [...options, ...args], { cwd: scratch });

  // One unreachable source fails the update, although the others may well have what we need.
  const updateError = await apt("update").then(
    () => undefined,
    (error: unknown) => error,
  );
  const plan = await apt("install", "--simulate", "--no-install-recommends", packageName).catch((error) => {
    throw updateError ?? error;
  });
  await apt("download", ...new Set([packageName, ...missingPackages(plan)]));
  return (await readdir(scratch)).filter((name) => name.endsWith(".deb")).map((name) => join(scratch, name));
}

/**
 * Returns only the packages that apt would newly install. Upgrades, which read "Inst name [old] (new)", are skipped,
 * because a second copy of a library such as libc would do harm.
 */
export function missingPackages(plan: string): string[] {
  return plan.match(/(?<=^Inst )\S+(?= \()/gm) ?? [];
}
