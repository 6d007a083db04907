import { cookies } from "next/headers";
import { redirect } from "next/navigation";
import type { ReactNode } from "react";
import { type Account, accounts } from "@/lib/accounts";

async function signIn({ id, isStaff }: Account): Promise<void> {
  "use server";
  (await cookies()).set("account", id, { httpOnly: true, sameSite: "lax" });
  redirect(isStaff ? "/staff" : "/chat");
}

export default function SignIn(): ReactNode {
  return (
    <>
      <h1>Who are you?</h1>
      <p>Open a private window to be a customer and a member of staff at once.</p>
      {accounts.map((account) => (
        <form key={account.id} action={signIn.bind(null, account)}>
          <p>
            <button type="submit">{account.name}</button>
          </p>
        </form>
      ))}
    </>
  );
}
