/** What an anchor that only waits for payments asks of Horizon. */
import { absentSender, allOpened, createPayouts, startAnchor } from '../support/anchor.js';
import { countHorizonRequests } from '../support/horizon-traffic.js';
import { judged, number } from '../support/report.js';

const PUBLIC_HORIZON_PER_HOUR = 3600;

export async function* idle({ idle: { closeMs, waiting, watchedLedgers } }) {
  const world = await startAnchor(closeMs);
  try {
    await createPayouts(world, waiting, await absentSender(world));
    await allOpened(world);
    const { total, seconds } = await countHorizonRequests(world, watchedLedgers);
    const perHour = (total / seconds) * 3600;
    yield judged(
      `Horizon requests an hour while only waiting, at ${closeMs / 1000}-second ledgers`,
      `${number(perHour)} (${total} in ${number(seconds)} s)`,
      `at most ${number(PUBLIC_HORIZON_PER_HOUR)}`,
      perHour <= PUBLIC_HORIZON_PER_HOUR,
    );
  } finally {
    await world.stop();
  }
}
