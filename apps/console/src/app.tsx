import { isRefusal, type Me, messageOf } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { useAtom } from "./data/atom.ts";
import { get, send, signedIn } from "./data/http.ts";
import { go, route } from "./data/route.ts";
import { useAction } from "./data/use-action.ts";
import { Field } from "./parts/field.tsx";
import { Loading, Problem } from "./parts/states.tsx";
import { Brand, Shell } from "./shell.tsx";

async function signIn(key: string): Promise<void> {
  await send("POST", "console/session", { key });
  const me = await get<Me>("v1/me").catch((error: unknown) => {
    if (!isRefusal(error, "unauthorized")) throw error;
    throw new Error(
      "The browser did not keep the cookie. Allow cookies, and use the server's public address.",
    );
  });
  signedIn.set(me);
}

/** Finds out who is signed in, from the ticket of a sign-in link or from the cookie. Returns any error message. */
async function loadSession(): Promise<string | undefined> {
  const { page, id: ticket } = route.get();
  let problem: string | undefined;
  if (page === "sign-in") {
    go("#/", "replaceState"); // Remove the ticket from the address bar before anything else happens.
    problem = await send("POST", "console/session", { ticket }).then(() => undefined, messageOf);
  }
  try {
    signedIn.set(await get<Me>("v1/me"));
    return undefined;
  } catch (error) {
    signedIn.set(null);
    return problem ?? (isRefusal(error, "unauthorized") ? undefined : messageOf(error));
  }
}

export function App(): ReactNode {
  const me = useAtom(signedIn);
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    void loadSession().then(setProblem);
    return route.subscribe(() => route.get().page === "sign-in" && loadSession().then(setProblem));
  }, []);

  if (me) return <Shell key={me.keyId} me={me} />;
  return <main className="door">{me === null ? <SignIn problem={problem} /> : <Loading />}</main>;
}

function SignIn({ problem }: { problem?: string }): ReactNode {
  const { busy, error, run } = useAction();
  return (
    <form
      className="card stack"
      onSubmit={(event) => {
        event.preventDefault();
        const key = String(new FormData(event.currentTarget).get("key"));
        void run(() => signIn(key));
      }}
    >
      <title>Sign in · Holdpoint</title>
      <Brand />
      <h1>Sign in</h1>
      <Problem message={error ?? problem} />
      <Field label="Your key">
        {/* biome-ignore lint/a11y/noAutofocus: it is the only field on the page. */}
        <input name="key" type="password" autoComplete="current-password" required autoFocus />
      </Field>
      <button type="submit" className="primary" aria-disabled={busy}>
        Sign in
      </button>
      <p className="soft">
        An admin can make you a key under Keys. The first admin key is the server's{" "}
        <code>HOLDPOINT_ADMIN_KEY</code>.
      </p>
    </form>
  );
}
