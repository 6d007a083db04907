import { execFileSync, spawn } from "node:child_process";
import { chmodSync, chownSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PostgresArchive } from "@holdpoint/archive";
import { randomId } from "@holdpoint/store";
import { expect, inject, onTestFinished, test } from "vitest";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { sql, unprivileged, untilItAnswers } from "../support/postgres.ts";
import { deployment, holdpoint, scratchDir } from "../support/processes.ts";
import { shop } from "../support/shop.ts";
import { filledTables, needsPostgres, ownPostgres, startArchiving } from "./scene.ts";

needsPostgres();

const changed = (url, parts) => Object.assign(new URL(url), parts).href;

/** Takes several threads through a trim, a move, a restore and a deletion. */
async function roundTrip(url) {
  const fleet = await startArchiving(shop().config, { url, afterMs: 10, workers: 2 });
  const threads = await Promise.all([1, 2, 3, 4].map(() => fleet.finished()));
  await expect.poll(fleet.inRedis).toEqual([]);
  await Promise.all(threads.map((thread) => thread.feedback("good")));
  expect(await fleet.all("/v1/audit?outcome=approved")).toHaveLength(4);
  await Promise.all(threads.map((thread) => thread.delete()));
  expect(await filledTables(fleet)).toEqual([]);
}

test("it works behind PgBouncer in transaction mode", async ({ skip }) => {
  const folders = [...process.env.PATH.split(":"), "/usr/sbin"];
  const program = folders.map((folder) => join(folder, "pgbouncer")).find(existsSync);
  skip(!program && !process.env.HOLDPOINT_TEST_REQUIRE_POSTGRES, "PgBouncer is not installed.");
  const [dir, port, target] = [scratchDir(), await choosePort(), new URL(inject("postgresUrl"))];
  chmodSync(dir, 0o755);
  writeFileSync(join(dir, "users"), `"owner" "${target.password}"\n`);
  // The connection is reset after every transaction, so anything that was kept in a session would be lost.
  const settings = `[databases]
postgres = host=127.0.0.1 port=${target.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 3
server_reset_query_always = 1
`;
  writeFileSync(join(dir, "pgbouncer.ini"), settings);
  const pooler = spawn(program, ["pgbouncer.ini"], { ...unprivileged, cwd: dir, stdio: "ignore" });
  onTestFinished(() => void pooler.kill("SIGKILL"));
  await untilItAnswers(changed(target, { port }));
  await roundTrip(changed(target, { port }));
});

test("it works over TLS, and refuses a certificate that it does not trust", async () => {
  const dir = scratchDir();
  const request =
    "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=localhost -addext subjectAltName=DNS:localhost";
  execFileSync("openssl", request.split(" "), { cwd: dir, stdio: "pipe" });
  chmodSync(dir, 0o755);
  if (unprivileged) chownSync(join(dir, "key"), unprivileged.uid, unprivileged.gid);
  const postgres = await ownPostgres(["ssl=on", `ssl_cert_file=${dir}/cert`, `ssl_key_file=${dir}/key`]);
  const url = changed(postgres.url, { hostname: "localhost", search: "sslmode=verify-full" });
  await expect(startArchiving(shop().config, { url })).rejects.toThrow(/HOLDPOINT_ARCHIVE_URL.*certificate/);
  await roundTrip(`${url}&sslrootcert=${dir}/cert`);
  const used =
    "select distinct ssl from pg_stat_ssl join pg_stat_activity using (pid) where application_name = 'holdpoint'";
  expect(await sql(postgres.url, used)).toEqual([{ ssl: true }]);
});

test("many processes that start at once make the schema once, even as a user who owns nothing else", async () => {
  const [prefix, user] = [`test.${randomId(59)}`.slice(0, 63), `user_${randomId(8)}`];
  await sql(
    inject("postgresUrl"),
    `create user ${user} password 'secret'; create schema "${prefix}" authorization ${user}`,
  );
  const url = changed(inject("postgresUrl"), { username: user, password: "secret" });
  const ids = [];
  const archives = Array.from({ length: 8 }, () => new PostgresArchive({ url, prefix, afterMs: 1 }));
  await Promise.all(
    archives.map((archive) => archive.open(async (id) => void ids.push(id)).finally(() => archive.close())),
  );
  expect(ids).toEqual(archives.map(() => ids[0]));
});

test("a wrong setting stops a process at once, and says why", async () => {
  const url = inject("postgresUrl");
  const fleet = await startArchiving(shop().config, { workers: 0 });
  const [other, latin] = [`other_${randomId(8)}`, `latin_${randomId(8)}`];
  await sql(url, `create database ${other}`);
  await sql(url, `create database ${latin} encoding LATIN1 template template0`);
  async function refusal(own) {
    const env = {
      ...deployment().env,
      HOLDPOINT_PREFIX: fleet.prefix,
      HOLDPOINT_ARCHIVE_URL: url,
      PORT: "0",
      ...own,
    };
    const server = holdpoint(["server"], { env });
    expect(await server.exited).toBe(1);
    expect(server.stderr).not.toContain(new URL(url).password);
    return server.stderr;
  }
  const at = (parts) => ({ HOLDPOINT_ARCHIVE_URL: changed(url, parts) });
  const cases = [
    [{ HOLDPOINT_ARCHIVE_URL: "" }, "set HOLDPOINT_ARCHIVE_URL"],
    [{ HOLDPOINT_ARCHIVE_URL: "mysql://host" }, "postgres://"],
    [{ HOLDPOINT_ARCHIVE_AFTER: "10" }, "Write it like 10m"],
    [at({ password: "wrong" }), "password authentication failed"],
    [at({ pathname: "missing" }), '"missing" does not exist'],
    [at({ pathname: other }), "does not have this fleet's archive"],
    [at({ pathname: latin }), "use one with UTF8"],
  ];
  for (const [own, why] of cases) expect(await refusal(own)).toContain(why);
  await fleet.sql("update @.about set version = version + 1");
  expect(await refusal({})).toContain("upgrade Holdpoint");
});
