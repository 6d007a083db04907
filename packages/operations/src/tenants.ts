import { HoldpointError, type Page, parse, tenantName } from "@holdpoint/core";
import { eraseTenantData, pageOfTenants, unregisterTenant } from "@holdpoint/store";
import { type ById, defineOperation, inTenant, type Paged, type Services } from "./operation.ts";

/** Well within the time for which clients and proxies wait for a reply. */
const eraseForMs = 20_000;

/** The tenants for which anything has been stored. */
export const listTenants = defineOperation({
  roles: [],
  isFleetWide: true,
  async run({ store }: Services, _caller, query: Paged): Promise<Page<{ id: string }>> {
    const { data, next } = await pageOfTenants(store, query);
    return { data: data.map((id) => ({ id })), next };
  },
});

/** Deletes all that a tenant has. For a large one, `erased` is false until the operation has been called often enough. */
export const eraseTenant = defineOperation({
  roles: [],
  isFleetWide: true,
  async run(services: Services, { tenant }, { id }: ById): Promise<{ id: string; erased: boolean }> {
    if (tenant !== undefined && tenant !== id)
      throw new HoldpointError("not_found", `There is no tenant "${id}" inside the tenant "${tenant}".`);
    const { store } = inTenant(services, parse(tenantName, id, "The tenant"));
    if (!(await eraseTenantData(store, AbortSignal.timeout(eraseForMs)))) return { id, erased: false };
    await services.forgetMemories(store);
    await unregisterTenant(store);
    return { id, erased: true };
  },
});
