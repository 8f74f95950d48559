import type { Timeline } from '../../batches/timeline.js';

/** The running total of claims, as SVG points in a box of 100 by 100 whose top is every row claimed. */
export function claimsLine({ points }: Timeline, rows: number): string {
  return [0, ...points.map(({ total }) => total)]
    .map(
      (total, index) =>
        `${((100 * index) / points.length).toFixed(2)},${(100 - (100 * total) / rows).toFixed(2)}`,
    )
    .join(' ');
}
