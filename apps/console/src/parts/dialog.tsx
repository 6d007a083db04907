import { type KeyboardEvent, type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { useAction } from "../data/use-action.ts";
import { Button } from "./button.tsx";
import { Icon } from "./icon.tsx";
import { Problem } from "./states.tsx";

interface DialogProps {
  title: string;
  wide?: boolean;
  onClose(): void;
  children: ReactNode;
}

/** A modal dialog that is open for as long as it is rendered. The first element marked `data-focus` gets the focus. */
export function Dialog({ title, wide, onClose, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>("[data-focus]")?.focus({ preventScroll: true });
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={ref} className={wide ? "wide" : undefined} aria-labelledby={id} onClose={onClose}>
      <header>
        <h2 id={id}>{title}</h2>
        <Button look="quiet" label="Close" onPress={onClose}>
          <Icon name="close" />
        </Button>
      </header>
      {children}
    </dialog>
  );
}

export function submitOnControlEnter(event: KeyboardEvent<HTMLFormElement>): void {
  // A key that is held down must not both open a form and send it.
  if (event.key === "Enter" && event.repeat) event.preventDefault();
  else if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    event.currentTarget.requestSubmit();
  }
}

interface FormDialogProps extends DialogProps {
  verb: string;
  look?: "primary" | "danger";
  /** If this throws, the dialog stays open and keeps what was typed. */
  onSubmit(fields: Record<string, string | undefined>, idempotencyKey: string): Promise<unknown>;
}

export function FormDialog({
  verb,
  look = "primary",
  onSubmit,
  children,
  ...dialog
}: FormDialogProps): ReactNode {
  const { busy, error, run } = useAction();
  return (
    <Dialog {...dialog}>
      <form
        onKeyDown={submitOnControlEnter}
        onSubmit={(event) => {
          event.preventDefault();
          const filled = [...new FormData(event.currentTarget)].filter(([, value]) => value !== "");
          const fields = Object.fromEntries(filled.map(([name, value]) => [name, String(value)]));
          void run((key) => onSubmit(fields, key).then(dialog.onClose));
        }}
      >
        <div className="stack">{children}</div>
        <footer>
          <Problem message={error} />
          <Button onPress={dialog.onClose}>Back</Button>
          <button type="submit" className={look} aria-disabled={busy} data-focus>
            {verb}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
