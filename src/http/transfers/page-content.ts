/** What a transfer's page says at each step. */
import { formatShortAmount, MAX_STROOPS } from '../../common/amount.js';
import { codeOf, codeOfId } from '../../common/assets.js';
import { amountsOf } from '../../transfers/amounts.js';
import { detailsOf } from '../../transfers/details.js';
import { messageOf } from '../../transfers/explanations.js';
import { type FormStep, keyOf } from '../../transfers/form.js';
import type { Hold } from '../../transfers/kyc.js';
import type { Offer } from '../../transfers/offers.js';
import {
  type Audience,
  instructionsOf,
  paymentDetails,
  senderSecrets,
  serialize,
  userDeadline,
} from '../../transfers/serializer.js';
import { plainStatus } from '../../transfers/status.js';
import { POST_MESSAGE } from '../../transfers/store.js';
import { directionOf, type TransferDeps, type TransferView } from '../../transfers/transfer.js';
import type { Fields } from '../input.js';
import { type Page, showAmount, showTime } from '../pages/render.js';

type Content = Page & { template: string };
type Row = [label: string, value: string];

const TITLES: Record<string, string> = {
  incomplete: 'Not finished yet',
  pending_customer_info_update: 'We need more about you',
  pending_transaction_info_update: 'We need a correction',
  pending_user_transfer_start: 'Now send your payment',
  pending_user: 'Your link is ready',
  pending_trust: 'Your wallet cannot receive this yet',
  pending_external: 'On its way',
  pending_user_transfer_complete: 'Ready to collect',
  completed: 'Done',
  refunded: 'Refunded',
  expired: 'Expired',
  too_small: 'The amount was too small',
  too_large: 'The amount was too large',
  error: 'This did not work',
};

function labelOf({ route, method, inAsset, outAsset }: Offer): string {
  const [sent, received] = [codeOfId(inAsset), codeOfId(outAsset)];
  if (route === 'redeem_link') return 'Redeem a claim link';
  if (route === 'send_link')
    return sent === received ? 'Send a link that the recipient claims' : `Send a link that pays ${received}`;
  return route === 'exchange' ? `Exchange ${sent} for ${received}` : method.description;
}

function hintOf({ route, method: { minAmount, maxAmount, fee }, inAsset }: Offer): string {
  if (route === 'redeem_link') return 'No fee.';
  const show = (amount: bigint): string => showAmount(amount, codeOfId(inAsset));
  const parts = [fee.fixed > 0n && show(fee.fixed), fee.percent > 0n && `${formatShortAmount(fee.percent)}%`]
    .filter(Boolean)
    .join(' + ');
  const cost = [parts, fee.minimum > 0n && `at least ${show(fee.minimum)}`].filter(Boolean).join(', ');
  const range =
    maxAmount < MAX_STROOPS
      ? `${formatShortAmount(minAmount)} to ${show(maxAmount)}`
      : `${show(minAmount)} or more`;
  return `Send ${range}. ${cost ? `Fee: ${cost}.` : 'No fee.'}`;
}

function chooseContent(
  { engine }: TransferDeps,
  { transfer }: TransferView,
  offers: Offer[],
  given: Fields,
): Content {
  const { form = {}, dest } = detailsOf(engine, transfer);
  const isDeposit = directionOf(transfer.kind) === 'deposit';
  const needsOf = ({ route }: Offer): string[] => {
    if (route === 'redeem_link') return ['code'];
    return [
      ...(form.hasWalletQuote ? [] : ['amount']),
      ...(!isDeposit && route !== 'send_link' ? ['dest'] : []),
    ];
  };
  const redeeming =
    form.claimCode === undefined ? undefined : offers.find(({ route }) => route === 'redeem_link');
  const chosen =
    offers.find((offer) => keyOf(offer) === (given.offer ?? form.lastOffer)) ?? redeeming ?? offers[0];
  const needs = offers.flatMap(needsOf);
  return {
    template: 'transfer-choose',
    title: `${isDeposit ? 'Receive' : 'Send'} ${codeOf(transfer.asset)}`,
    offers: offers.map((offer) => ({
      key: keyOf(offer),
      label: labelOf(offer),
      hint: hintOf(offer),
      needs: needsOf(offer).join(' '),
      checked: offer === chosen,
    })),
    needs,
    destHint: [
      offers.some(({ route }) => route === 'offchain_out') &&
        'For a bank, its account number, such as an IBAN.',
      offers.some(({ route }) => route === 'exchange') &&
        'For an exchange, a Stellar address; leave it empty for your own.',
    ]
      .filter(Boolean)
      .join(' '),
    values: {
      amount: given.amount ?? (transfer.amount === null ? '' : formatShortAmount(transfer.amount)),
      claim_code: given.claim_code ?? form.claimCode ?? '',
      dest: /^S[A-Z2-7]{55}$/.test(String(given.dest))
        ? ''
        : (given.dest ?? dest ?? form.prefill?.bank_account_number ?? ''),
    },
  };
}

function kycContent(
  { engine }: TransferDeps,
  { transfer }: TransferView,
  hold: Hold,
  given: Fields,
): Content {
  const prefill = detailsOf(engine, transfer).form?.prefill ?? {};
  const inputTypes = { string: 'text', number: 'text', date: 'date', binary: 'file' };
  return {
    template: 'transfer-kyc',
    title: 'About you',
    message: hold.message,
    canGoBack: transfer.stage === 'form',
    fields: Object.entries(hold.needed).map(([name, field]) => ({
      ...field,
      name,
      inputType: name === 'email_address' ? 'email' : inputTypes[field.type],
      value: given[name] ?? (Object.hasOwn(prefill, name) ? prefill[name] : ''),
    })),
  };
}

function amountRows(view: TransferView): Row[] {
  const { in_asset, out_asset, price, route, received_at } = view.transfer;
  const amounts = amountsOf(view);
  if (!amounts || !in_asset || !out_asset) return [];
  const show = (amount: bigint, asset: string): string => showAmount(amount, codeOfId(asset));
  if (route === 'redeem_link') return [['Amount', show(amounts.out, out_asset)]];
  const refunds = amounts.refunds.map(({ amount }): Row => ['Refunded', show(BigInt(amount), in_asset)]);
  const about = in_asset !== out_asset && price?.firm === false ? 'about ' : '';
  const delivered: Row[] = [
    ['Fee', show(amounts.fee, amounts.feeAsset)],
    [route === 'send_link' ? 'The recipient gets' : 'You get', about + show(amounts.out, out_asset)],
  ];
  const isSent = route === 'offchain_in' ? received_at !== null : Boolean(view.payout?.funding_hash);
  return [
    [isSent ? 'You sent' : 'You send', show(amounts.in, in_asset)],
    ...(amounts.out > 0n ? delivered : []),
    ...refunds,
  ];
}

function confirmContent({ engine }: TransferDeps, view: TransferView): Content {
  const { transfer } = view;
  const { quote_expires_at, price, in_asset, out_asset, route } = transfer;
  const to =
    route === 'offchain_out'
      ? detailsOf(engine, transfer).dest
      : route === 'send_link'
        ? undefined
        : (transfer.destination ?? transfer.account);
  const floats = in_asset !== out_asset && !price?.firm;
  return {
    template: 'transfer-confirm',
    title: 'Check and confirm',
    rows: [...amountRows(view), ...(to ? [['Paid to', to]] : [])],
    quote: transfer.quote_id ?? '',
    note: quote_expires_at
      ? `This price holds if you pay by ${showTime(quote_expires_at)}.`
      : floats && 'The rate is set when your money arrives.',
  };
}

function statusContent(deps: TransferDeps, view: TransferView, audience: Audience): Content {
  const { transfer } = view;
  const status = plainStatus(view);
  const isAwaited = status === 'pending_user_transfer_start';
  const payment = isAwaited ? paymentDetails(view) : undefined;
  const instructions = isAwaited && !payment ? Object.values(instructionsOf(deps, view) ?? {}) : [];
  const deadline = userDeadline(view);
  const { callback, onChangeCallback } = detailsOf(deps.engine, transfer);
  const transaction = serialize(deps, view, 'watcher');
  const reference: Row[] =
    typeof transaction.stellar_transaction_id === 'string'
      ? [['Stellar transaction', transaction.stellar_transaction_id]]
      : [];
  return {
    template: 'transfer-status',
    title: TITLES[status] ?? 'In progress',
    message:
      messageOf(view) ?? (payment && 'Go back to your wallet, which will ask you to approve the payment.'),
    rows: [
      ...amountRows(view),
      ...(deadline
        ? [[status === 'pending_user' ? 'Unclaimed, it comes back on' : 'Your deadline', showTime(deadline)]]
        : []),
    ],
    codes: [
      ...(payment ? [['Pay this Stellar account', payment.account]] : []),
      ...instructions.map(({ description, value }) => [description, value]),
      ...reference,
      ['Transaction id', transfer.id],
    ],
    link:
      audience === 'owner' && view.payout?.status === 'pending_claim' ? senderSecrets(deps, view) : undefined,
    // For the page's script, which keeps it current and tells the wallet that opened it.
    state: JSON.stringify({
      transaction,
      postsResult: callback === POST_MESSAGE && transfer.stage !== 'form',
      postsChanges: onChangeCallback === POST_MESSAGE,
    }),
  };
}

export function pageOf(
  deps: TransferDeps,
  view: TransferView,
  step: FormStep | undefined,
  { audience, given }: { audience: Audience; given: Fields },
): Content {
  if (!step) return statusContent(deps, view, audience);
  if (step.name === 'choose') return chooseContent(deps, view, step.offers, given);
  return step.name === 'kyc' ? kycContent(deps, view, step.hold, given) : confirmContent(deps, view);
}
