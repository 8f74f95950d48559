import { formatShortAmount } from '../../common/amount.js';
import { codeOfId } from '../../common/assets.js';
import type { AnchorConfig } from '../../config/anchor-config.js';
import { isStellarExchange, type Offer, offersFor } from '../../transfers/offers.js';
import { byAsset, featuresOf, methodNames, simpleTermsOf } from '../transfers/info.js';

const optional = (description: string): object => ({ description, optional: true });

function depositFields(offers: Offer[]): object {
  return {
    type: { ...optional('How the money arrives.'), choices: methodNames(offers) },
    ...(offers.some(({ route }) => route === 'redeem_link') && {
      claim_code: optional(
        'The code of the link to redeem. Without it, the user enters it at more_info_url.',
      ),
      pin: optional("The link's PIN, if it has one."),
    }),
  };
}

function withdrawalTypes(offers: Offer[]): object {
  const fieldsOf = ({ route }: Offer): object => {
    if (route === 'offchain_out')
      return {
        dest: optional('The account to pay out to.'),
        dest_extra: optional('Its bank or routing code.'),
      };
    return route === 'exchange' ? { dest: optional('The Stellar address to pay, if not your own.') } : {};
  };
  return Object.fromEntries(offers.map((offer) => [offer.name, { fields: fieldsOf(offer) }]));
}

/** Each method's own limits and fee, since `/info` has room for only one set an asset. */
function describeFees(config: AnchorConfig): string {
  const offers = config.assets.flatMap(({ asset }) => [
    ...offersFor(config, 'deposit', asset),
    ...offersFor(config, 'withdrawal', asset),
  ]);
  const lines = offers
    .filter(({ route }) => route !== 'redeem_link')
    .map(({ method: { name, minAmount, maxAmount, fee }, inAsset }) => {
      const [min, max, fixed, percent, least] = [
        minAmount,
        maxAmount,
        fee.fixed,
        fee.percent,
        fee.minimum,
      ].map(formatShortAmount);
      const code = codeOfId(inAsset);
      return `Sending ${min} to ${max} ${code} by ${name} costs ${fixed} ${code} + ${percent}%${fee.minimum > 0n ? `, at least ${least} ${code}` : ''}.`;
    });
  return [...new Set(lines), 'A fee is taken only on delivery.'].join(' ');
}

export function sep6Info(config: AnchorConfig): object {
  const isPlain = (offer: Offer): boolean => !isStellarExchange(offer);
  const isExchange = ({ inAsset, outAsset }: Offer): boolean => inAsset !== outAsset;
  const base = (offers: Offer[]): object => ({
    authentication_required: true,
    funding_methods: methodNames(offers),
  });
  const endpoint = { enabled: true, authentication_required: true };
  return {
    deposit: byAsset(config, 'deposit', isPlain, (offers) => ({
      ...base(offers),
      ...simpleTermsOf(offers),
      fields: depositFields(offers),
    })),
    'deposit-exchange': byAsset(config, 'deposit', isExchange, (offers) => ({
      ...base(offers),
      fields: depositFields(offers),
    })),
    withdraw: byAsset(config, 'withdrawal', isPlain, (offers) => ({
      ...base(offers),
      ...simpleTermsOf(offers),
      types: withdrawalTypes(offers),
    })),
    'withdraw-exchange': byAsset(config, 'withdrawal', isExchange, (offers) => ({
      ...base(offers),
      types: withdrawalTypes(offers),
    })),
    fee: { enabled: true, authentication_required: false, description: describeFees(config) },
    transaction: endpoint,
    transactions: endpoint,
    features: featuresOf(config),
  };
}
