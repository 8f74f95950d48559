/** What both ways to pay ask for: where the money comes from, in which asset, and for how long. */
import { z } from 'zod';
import { type Asset, NATIVE } from '../../common/assets.js';
import { wholeNumber } from '../../common/validation.js';
import { MAX_EXPIRY_SECONDS } from '../../config/settings.js';
import { type Balance, balancesOf } from '../../console/books.js';
import type { Partner } from '../../partners/partners.js';
import type { Services } from '../services.js';

const DAY = 86_400;
const EXPIRIES = [DAY, 3 * DAY, 7 * DAY, 14 * DAY, MAX_EXPIRY_SECONDS];
const USUAL_EXPIRY = 7 * DAY;

export interface Choices {
  accounts: { address: string; balances: Balance[] | null }[];
  assets: Asset[];
  expiries: number[];
  usualExpiry: number;
}

export async function choicesOf({ engine, settings }: Services, partner: Partner): Promise<Choices> {
  const assets = engine.assets.map(({ asset }) => asset);
  return {
    accounts: await Promise.all(
      partner.fundingAccounts.map(async (address) => ({
        address,
        balances: await balancesOf(engine, address),
      })),
    ),
    // The first is the default, and people are seldom paid in lumens.
    assets: [...assets.filter((asset) => asset !== NATIVE), ...assets.filter((asset) => asset === NATIVE)],
    expiries: EXPIRIES.filter((seconds) => seconds >= settings.MIN_EXPIRY_SECONDS),
    usualExpiry: USUAL_EXPIRY,
  };
}

export const termsForm = ({ engine, settings }: Services, partner: Partner) =>
  z.object({
    fundingSource: z.enum(partner.fundingAccounts),
    asset: z.enum(engine.assets.map(({ asset }) => asset)),
    expiresIn: wholeNumber(settings.MIN_EXPIRY_SECONDS, MAX_EXPIRY_SECONDS),
  });
