/** An index from a key to positions in history. Most keys are accounts that live for a few operations. */
export type Postings = Map<string, number[]>;

/** Up to this length a list is copied to grow, because `push` would leave room for 16 more. */
const SHORT = 16;

/** Positions arrive in order, so a repeat is always of the last one. */
export function post(postings: Postings, key: string, position: number): void {
  const list = postings.get(key) ?? [];
  if (list.at(-1) === position) return;
  if (list.length < SHORT) postings.set(key, list.toSpliced(list.length, 0, position));
  else list.push(position);
}
