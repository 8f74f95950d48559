/** Up to this length a list is copied to grow, because `push` would leave room for 16 more. */
const SHORT = 16;

/** An index from a key to positions in history. Most keys are accounts that live for a few operations. */
export class Postings {
  readonly #lists = new Map<string, number[]>();

  get(key: string): readonly number[] | undefined {
    return this.#lists.get(key);
  }

  /** Positions arrive in order, so a repeat is always of the last one. */
  add(key: string, position: number): void {
    const list = this.#lists.get(key) ?? [];
    if (list.at(-1) === position) return;
    if (list.length < SHORT) this.#lists.set(key, list.toSpliced(list.length, 0, position));
    else list.push(position);
  }
}
