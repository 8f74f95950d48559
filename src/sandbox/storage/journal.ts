import { z } from 'zod';

export const entrySchema = z.object({
  closeTime: z.int().nonnegative(),
  /** The ledger's hash, which covers its transactions and their results, so a replay can check itself. */
  hash: z.string(),
  transactions: z.array(
    z.object({
      xdr: z.string(),
      /** The signatures that proved invalid: the envelope's, then the inner transaction's. */
      mismatches: z.tuple([z.array(z.string()), z.array(z.string())]),
    }),
  ),
});
export type JournalEntry = z.infer<typeof entrySchema>;

/** The closed ledgers with their envelopes. The state is not stored: replaying them rebuilds it. */
export interface Journal {
  /** Must be read to its end before the first `append`. */
  read(): Iterable<JournalEntry>;
  /** Counts from 0. */
  at(index: number): JournalEntry | undefined;
  append(entry: JournalEntry): void;
  clear(): void;
}

export function memoryJournal(): Journal {
  let entries: JournalEntry[] = [];
  return {
    read: () => entries,
    at: (index) => entries[index],
    append(entry) {
      entries.push(entry);
    },
    clear() {
      entries = [];
    },
  };
}
