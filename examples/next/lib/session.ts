import { cookies } from "next/headers";
import { redirect } from "next/navigation";
import { type Account, accounts } from "@/lib/accounts";
import { type AppHoldpoint, getHoldpoint } from "@/lib/holdpoint";

/** Put your own sign-in here. This one believes a cookie that anyone can set. */
export async function signedIn(): Promise<Account> {
  const id = (await cookies()).get("account")?.value;
  return accounts.find((account) => account.id === id) ?? redirect("/");
}

export async function tokenFor({ id, tenant, isStaff }: Account): Promise<string> {
  const { client } = await getHoldpoint();
  return (await client.forTenant(tenant).createToken({ humanId: id, agents: isStaff ? [] : ["support"] }))
    .token;
}

/** A client that can do only what the signed-in person may, and that the audit trail names as that person. */
export async function ownClient(): Promise<AppHoldpoint["client"]> {
  const { client } = await getHoldpoint();
  return client.withToken(await tokenFor(await signedIn()));
}
