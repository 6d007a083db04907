import type { ReactNode } from "react";
import { useShortcut } from "../data/use-shortcut.ts";

interface ButtonProps {
  look?: "primary" | "danger" | "quiet";
  shortcut?: string;
  disabled?: boolean;
  /** The tooltip and accessible name, for a button whose content does not explain it. */
  label?: string;
  onPress(): void;
  children: ReactNode;
}

export function Button({ look, shortcut, disabled, label, onPress, children }: ButtonProps): ReactNode {
  useShortcut(disabled ? undefined : shortcut, onPress);
  return (
    <button
      type="button"
      className={look}
      disabled={disabled}
      title={label}
      aria-label={label}
      aria-keyshortcuts={shortcut}
      onClick={() => onPress()}
    >
      {children}
      {shortcut && <span className="key" data-key={shortcut} aria-hidden="true" />}
    </button>
  );
}
