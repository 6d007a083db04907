import { HoldpointError, parse, tenantName, visible } from "@holdpoint/core";
import { isTenantListed } from "@holdpoint/store";
import { exportFile } from "../data/export-file.ts";
import { importFile } from "../data/import-file.ts";
import { chosenTenant } from "../process/connect.ts";
import { withStore } from "../process/with-store.ts";

export function exportTo(file: string, { tenant }: { tenant?: string }): Promise<void> {
  const usual = tenant === undefined && chosenTenant();
  // A wrong guess would either hand one tenant the data of all, or leave most of a backup out.
  if (usual)
    throw new HoldpointError(
      "wrong_usage",
      `HOLDPOINT_TENANT is set. Give --tenant ${usual} to export that tenant, or unset it to export everything.`,
    );
  return withStore(
    async (store) => {
      const own = store.forTenant(parse(tenantName.optional(), tenant, "--tenant"));
      if (tenant !== undefined && !(await isTenantListed(own)))
        throw new HoldpointError(
          "not_found",
          `Nothing is stored for a tenant "${tenant}". \`holdpoint tenants\` lists them.`,
        );
      const { lines, liveWorkers, leftOut } = await exportFile(own, file);
      const warning = tenant === undefined ? " It holds secrets: keep it as you would a password." : "";
      console.log(`Exported ${lines} lines to ${file}.${warning}`);
      if (liveWorkers > 0)
        console.error(
          `${liveWorkers} worker(s) are running. Whatever they do from now on, an import may do again.`,
        );
      for (const why of leftOut) console.error(visible(`Left out, with all that belongs to it: ${why}`));
      if (leftOut.length > 0) process.exitCode = 1;
    },
    // An export is allowed even from a Redis that may evict data, since saving that data can only help.
    { HOLDPOINT_ALLOW_EVICTION: true },
  );
}

export function importFrom(file: string): Promise<void> {
  return withStore(async (store) => {
    const { counts, warnings } = await importFile(store, file);
    console.log(`Imported ${file}.`);
    for (const [type, { added, kept }] of Object.entries(counts)) {
      const outcome =
        type === "memory" ? `${added} added or already there` : `${added} added, ${kept} already there`;
      console.log(`  ${type.padEnd(9)}${outcome}`);
    }
    for (const warning of warnings) console.error(warning);
  });
}
