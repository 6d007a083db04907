import type { Writes } from "../commit/writes.ts";

/** Something that is wrong with a record. */
export interface Fault {
  problem: string;
  /** Absent where no repair is safe. */
  repair?: {
    /** What the repair did, as a sentence. */
    done: string;
    /** One commit, which conflicts if a record in it has changed since it was read. */
    writes(): Promise<Writes>;
  };
}
