/** Lets simultaneous callers share a round trip. A lone caller never waits, and no answer is older than its question. */

const MAX_BATCH = 500;

/** Callers that arrive during a read of their key share the next one. */
export function shared<Result>(read: (key: string) => Promise<Result>): (key: string) => Promise<Result> {
  const reads = new Map<string, { current: Promise<Result>; next?: Promise<Result> }>();
  const start = (key: string): Promise<Result> => {
    const entry: { current: Promise<Result>; next?: Promise<Result> } = {
      current: read(key).finally(() => {
        if (!entry.next) reads.delete(key);
      }),
    };
    reads.set(key, entry);
    return entry.current;
  };
  return (key) => {
    const entry = reads.get(key);
    if (!entry) return start(key);
    const again = (): Promise<Result> => start(key);
    return (entry.next ??= entry.current.then(again, again));
  };
}

/** Items that arrive during a run go into the next one together. `run` gives a result for each, in order. */
export function batched<Item, Result>(
  run: (items: Item[]) => Promise<(Result | Promise<Result>)[]>,
): (item: Item) => Promise<Result> {
  const waiting: { item: Item; settle: (result: Promise<Result>) => void }[] = [];
  let isRunning = false;

  async function drain(): Promise<void> {
    isRunning = true;
    while (waiting.length > 0) {
      const batch = waiting.splice(0, MAX_BATCH);
      const results = run(batch.map(({ item }) => item));
      for (const [index, { settle }] of batch.entries())
        settle(results.then((all) => all[index] as Result | Promise<Result>));
      await Promise.allSettled([results]);
    }
    isRunning = false;
  }

  return (item) =>
    new Promise((settle) => {
      waiting.push({ item, settle });
      if (!isRunning) void drain();
    });
}

/** Makes one of something for each owner, such as a batch for each database, when it is first needed. */
export function oneForEach<Owner extends object, Made>(make: (owner: Owner) => Made): (owner: Owner) => Made {
  const made = new WeakMap<Owner, Made>();
  return (owner) => {
    if (!made.has(owner)) made.set(owner, make(owner));
    return made.get(owner) as Made;
  };
}
