import type { Me } from "@holdpoint/core";
import type { ReactNode } from "react";
import { type Atom, createAtom, useAtom } from "./data/atom.ts";
import { send, signedIn } from "./data/http.ts";
import { useAction } from "./data/use-action.ts";
import { hasShortcuts } from "./data/use-shortcut.ts";
import { Button } from "./parts/button.tsx";
import { Dialog } from "./parts/dialog.tsx";
import { Field } from "./parts/field.tsx";
import { Problem } from "./parts/states.tsx";
import { Value } from "./parts/value.tsx";

/** A preference is kept in localStorage, and exposed to the style sheet as a data attribute of the root element. */
function preference(name: string, initial: string): Atom<string> {
  const atom = createAtom(initial);
  atom.subscribe(() => {
    document.documentElement.dataset[name] = atom.get();
    hasShortcuts.set(document.documentElement.dataset.shortcuts !== "off");
  });
  try {
    atom.set(localStorage.getItem(name) ?? initial);
    atom.subscribe(() => localStorage.setItem(name, atom.get()));
  } catch {
    // If the browser forbids storage, a choice lasts only until the page is reloaded.
  }
  return atom;
}

const theme = preference("theme", "system");
const shortcuts = preference("shortcuts", "on");

const keys = {
  "1 to 8": "Go to a page",
  "j, k": "Next and previous request",
  "a, r, e": "Approve, reject or edit; then Enter",
  x: "Select the open request, to approve several at once",
  a: "Answer a question",
  "d, f, t": "Settle a doubt: done, failed or run it again",
  n: "New thread, human or key",
  "Ctrl+Enter": "Send a form from any field",
};

function Choice({ label, atom, among }: { label: string; atom: Atom<string>; among: string[] }): ReactNode {
  return (
    <Field label={label}>
      <select value={useAtom(atom)} onChange={(event) => atom.set(event.target.value)}>
        {among.map((choice) => (
          <option key={choice}>{choice}</option>
        ))}
      </select>
    </Field>
  );
}

export function Preferences({ me, onClose }: { me: Me; onClose(): void }): ReactNode {
  const { error, run } = useAction();
  const signOut = (): Promise<void> => send("DELETE", "console/session").then(() => signedIn.set(null));
  return (
    <Dialog
      title={`Signed in as ${me.humanId ? `${me.name ?? me.humanId}, ` : ""}${me.role}`}
      onClose={onClose}
    >
      <div className="stack">
        <div className="filters">
          <Choice label="Theme" atom={theme} among={["system", "light", "dark"]} />
          <Choice label="Shortcuts" atom={shortcuts} among={["on", "off"]} />
        </div>
        <Value value={keys} />
      </div>
      <footer>
        <Problem message={error} />
        <Button onPress={() => run(signOut)}>Sign out</Button>
      </footer>
    </Dialog>
  );
}
