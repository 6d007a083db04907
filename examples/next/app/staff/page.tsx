import { HoldpointError } from "holdpoint";
import { redirect } from "next/navigation";
import type { ReactNode } from "react";
import { ownClient, signedIn } from "@/lib/session";

/** The revision binds the decision to the arguments that this page showed. */
async function decide(id: string, revision: number, decision: "approve" | "reject"): Promise<void> {
  "use server";
  await (await ownClient()).answer({ id, revision }, { decision }).catch((error: unknown) => {
    // Someone else has answered or edited it first, and the page will show how it stands now.
    if (!(error instanceof HoldpointError && ["already_settled", "outdated"].includes(error.code)))
      throw error;
  });
  redirect("/staff");
}

export default async function Staff(): Promise<ReactNode> {
  const { name } = await signedIn();
  const { data } = await (await ownClient()).requests({ status: "pending" });
  return (
    <>
      <h1>{name}</h1>
      {data.length === 0 && <p>Nothing waits for you.</p>}
      {data.map(({ id, revision, message }) => (
        <form key={id} action={decide.bind(null, id, revision, "approve")}>
          <p>{message}</p>
          <button type="submit">Sign off</button>{" "}
          <button type="submit" formAction={decide.bind(null, id, revision, "reject")}>
            Reject
          </button>
        </form>
      ))}
    </>
  );
}
