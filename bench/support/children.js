/** Everything that owns a process, so that an interrupted run leaves none behind. */
const running = new Set();

/** Returns `child`, whose `stop` now takes effect once, whoever calls it first. */
export function adopt(child) {
  const stop = child.stop;
  let stopping;
  child.stop = () => (stopping ??= stop().finally(() => running.delete(child)));
  running.add(child);
  return child;
}

export async function stopChildren() {
  // Newest first, since the later ones use the earlier ones.
  for (const child of [...running].reverse()) await child.stop();
}
