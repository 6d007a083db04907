import { visible } from "@holdpoint/core";
import type { ReactNode } from "react";

/** Shows where user code threw, folded away. */
export function Stack({ stack }: { stack: string | undefined }): ReactNode {
  if (!stack) return undefined;
  return (
    <details className="trace">
      <summary>Stack</summary>
      <code className="text">{visible(stack)}</code>
    </details>
  );
}
