import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { inBrowser, press, shows } from "../console/browser.ts";
import { adminKey, reach } from "../support/api.ts";
import { deployment, repo, scratchDir } from "../support/processes.ts";

const { newPage, visit } = inBrowser();

/** Installs the example from the packed package, outside the checkout, and builds it for production. */
async function buildExample() {
  const cwd = scratchDir();
  const filter = (path) => !["node_modules", ".next", ".holdpoint"].includes(basename(path));
  cpSync(join(repo, "examples/next"), cwd, { recursive: true, filter });
  const env = { ...process.env, NODE_ENV: undefined, NEXT_TELEMETRY_DISABLED: "1" };
  const npm = (...args) => promisify(execFile)("npm", args, { cwd, env });
  const packed = (await npm("pack", "--silent", "--ignore-scripts", repo)).stdout.trim();
  await npm("install", "--no-audit", "--no-fund", "--prefer-offline", `holdpoint@file:${packed}`);
  const { stdout, stderr } = await npm("run", "build");
  expect(stdout + stderr).not.toMatch(/warning|Worker is ready/i);
  return cwd;
}

test("in the Next.js example, a refund is confirmed, outlives a kill, and is signed off by its own tenant's staff", async () => {
  const cwd = await buildExample();
  const env = {
    ...deployment().env,
    PATH: process.env.PATH,
    HOLDPOINT_ADMIN_KEY: adminKey,
    NEXT_TELEMETRY_DISABLED: "1",
  };
  let output = "";
  async function start(port) {
    const before = output.length;
    const args = ["node_modules/next/dist/bin/next", "start", "--hostname", "127.0.0.1", "--port", port];
    const child = spawn(process.execPath, args, { cwd, env });
    const exited = once(child, "close");
    const kill = () => child.kill("SIGKILL") && exited;
    onTestFinished(kill);
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    await expect.poll(() => output.slice(before)).toMatch(/Worker is ready/);
    return { url: /http:\/\/127\.0\.0\.1:\d+/.exec(output)[0], kill };
  }
  const app = await start("0");
  async function signIn(name) {
    const page = await newPage();
    await page.goto(app.url);
    await press(page, name);
    await page.getByRole("heading", { name }).waitFor();
    return page;
  }
  const main = (page) => page.getByRole("main");

  const customer = await signIn("Acme's customer");
  await customer.getByLabel("Message").fill("Refund $49 for order A-1001");
  await press(customer, "Send");
  await shows(main(customer), /Do you want \$49 back/);
  // A history that arrives late would overwrite the reply to whatever was sent meanwhile, so nothing can be sent yet.
  const histories = [];
  await customer.route(/chat-of-[^/]+$/, (route) =>
    histories.push(route) === 2 ? undefined : route.continue(),
  );
  await customer.reload();
  await expect.poll(() => histories.length).toBe(2);
  for (const name of ["Confirm", "Send"])
    expect(await customer.getByRole("button", { name }).isDisabled(), name).toBe(true);
  await histories[1].continue();
  await press(customer, "Confirm");
  await shows(main(customer), /Waiting for our staff/);

  await app.kill();
  await customer.getByRole("main").getByRole("alert").waitFor();
  await start(new URL(app.url).port);
  await shows(main(await signIn("Globex's staff")), /Nothing waits/);
  await shows(main(await signIn("Globex's customer")), /^(?!.*A-1001)/s);
  expect(output).not.toContain("Paid");
  const staff = await signIn("Acme's staff");
  await shows(main(staff), /Refund \$49 for order A-1001/);
  await press(staff, "Sign off");

  // The customer's page has found its way back by itself.
  await shows(main(customer), /^(?!.*Waiting for).*Refunded \$49/s);
  expect(output.match(/Paid.*/g)).toEqual(["Paid $49 for acme, signed off by acme-staff"]);
  const server = reach(`${app.url}/agents`);
  const audit = await server.inTenant("acme").all("/v1/audit?outcome=approved&order=oldest");
  expect(audit.map(({ by }) => by)).toEqual(["acme-customer", "acme-staff"]);
  await visit(server);
}, 600_000);
