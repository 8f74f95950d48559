import type { Order } from './market.js';
import type { Price } from './types.js';

export interface Offer {
  id: string;
  expiresAt: Date;
  price: Price;
}

/** Who sets the prices: the config, or the business server. */
export interface RateSource {
  indicative(order: Order, subject: string | undefined): Promise<Price>;
  /** The offer holds until `expireAfter` at least. */
  firm(order: Order, subject: string, expireAfter: Date | undefined): Promise<Offer>;
}
