import type { LedgerRecord, TransactionRecord } from '../core/history.js';
import { PASSPHRASE, PROTOCOL_VERSION } from '../core/network.js';
import { distribution } from '../horizon/resources/fee-stats.js';
import { ErrorCode, type Method, RpcError, windowFields, windowOf } from './protocol.js';

const MAX_HEALTHY_LAG_SECONDS = 30;
const CLASSIC_FEE_LEDGERS = 10;
const CONTRACT_FEE_LEDGERS = 50;

export const getNetwork: Method = ({ baseUrl }) => ({
  friendbotUrl: `${baseUrl}/friendbot`,
  passphrase: PASSPHRASE,
  protocolVersion: PROTOCOL_VERSION,
});

export const getHealth: Method = (context) => {
  const window = windowOf(context);
  const lag = Math.round(Date.now() / 1000 - window.latest.closeTime);
  // Ledgers that are closed by hand keep their own time.
  if (context.node.closeMs !== undefined && lag > MAX_HEALTHY_LAG_SECONDS) {
    const message = `latency (${lag}s) since last known ledger closed is too high (>${MAX_HEALTHY_LAG_SECONDS}s)`;
    throw new RpcError(ErrorCode.internal, message);
  }
  return { status: 'healthy', ...windowFields(window), ledgerRetentionWindow: context.retentionLedgers };
};

/** Unlike Horizon, it answers zero throughout when it has no transaction to go by. */
function feesIn(
  ledgers: readonly LedgerRecord[],
  feeOf: (record: TransactionRecord) => bigint | undefined,
): object {
  const fees = ledgers.flatMap(({ transactions }) => transactions.flatMap((each) => feeOf(each) ?? []));
  return {
    ...distribution(fees.length > 0 ? fees : [0n]),
    transactionCount: String(fees.length),
    ledgerCount: fees.length > 0 ? ledgers.length : 0,
  };
}

export const getFeeStats: Method = ({ node: { history, latest } }) => ({
  sorobanInclusionFee: feesIn(
    history.ledgers.slice(-CONTRACT_FEE_LEDGERS),
    ({ contract, feeCharged }) => contract && feeCharged - contract.resourceFee,
  ),
  // stellar-rpc does not count a fee bump as an operation, so it overstates what one paid.
  inclusionFee: feesIn(history.ledgers.slice(-CLASSIC_FEE_LEDGERS), (record) =>
    record.contract ? undefined : record.feeCharged / BigInt(record.isPayment.length),
  ),
  latestLedger: latest.sequence,
});
