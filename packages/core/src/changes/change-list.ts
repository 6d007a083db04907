import type { Change } from "./change.ts";

/** The changes of one commit, in order. A cancel can have thousands, so finding one does not search the list. */
export class ChangeList {
  readonly all: Change[] = [];
  private readonly names = new Set<string>();

  push(...changes: Change[]): void {
    for (const change of changes) {
      this.all.push(change);
      this.names.add(`${change.type}:${change.after.id}`);
    }
  }

  has(type: Change["type"], id: string): boolean {
    return this.names.has(`${type}:${id}`);
  }
}
