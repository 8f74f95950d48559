import { Account, Operation, TransactionBuilder, xdr } from '../common/stellar.js';
import { formatAmount, MAX_STROOPS, STROOPS_PER_UNIT } from '../common/amount.js';
import { type Envelope, readEnvelope } from './core/envelope.js';
import type { TransactionRecord } from './core/history.js';
import { type AccountId, toAddress } from './core/keys.js';
import { MAX_TRANSACTION_OPERATIONS, PASSPHRASE, ROOT, ROOT_ID } from './core/network.js';
import { availableBalance } from './core/state.js';
import type { LedgerNode } from './ledger-node.js';

const STARTING_BALANCE = 10_000n * STROOPS_PER_UNIT;
/** For each operation. High enough to get into a full ledger; a ledger charges only its lowest bid. */
const BID = 1_000_000n;
/** How many ledgers in a row friendbot leaves to clients that use the root account themselves. */
const PATIENCE = 3;

export type Funding = TransactionRecord | 'already_exists' | 'root_cannot_pay';

function buildEnvelope(rootSequence: bigint, accounts: readonly AccountId[]): Envelope {
  const root = new Account(ROOT.address, rootSequence.toString());
  const builder = new TransactionBuilder(root, { fee: BID.toString(), networkPassphrase: PASSPHRASE });
  const startingBalance = formatAmount(STARTING_BALANCE);
  for (const account of accounts) {
    builder.addOperation(Operation.createAccount({ destination: toAddress(account), startingBalance }));
  }
  const tx = builder.setTimeout(0).build();
  const signature = { hint: ROOT.publicKey.subarray(-4), signature: ROOT.sign(tx.hash()) };
  tx.addDecoratedSignature(new xdr.DecoratedSignature(signature));
  return readEnvelope(Buffer.from(tx.toEnvelope().toXdr()));
}

/**
 * Creates accounts from the root account, up to 100 in one transaction a ledger. It submits just before a
 * close, with the sequence number of that moment, so that a client's own root transaction goes first.
 */
export class Friendbot {
  readonly #waiting = new Map<AccountId, ((funding: Funding) => void)[]>();
  #sent: { hash: string; accounts: readonly AccountId[] } | undefined;
  #ledgersYielded = 0;

  constructor(private readonly node: LedgerNode) {
    node.on('closing', () => this.#submit());
    node.on('closed', () => {
      this.#collect();
      if (this.#ledgersYielded >= PATIENCE) this.#submit();
    });
  }

  fund(account: AccountId): Promise<Funding> {
    if (this.node.state.accounts.has(account)) return Promise.resolve('already_exists');
    return new Promise((resolve) =>
      this.#waiting.set(account, [...(this.#waiting.get(account) ?? []), resolve]),
    );
  }

  #submit(): void {
    if (this.#sent || this.#waiting.size === 0) return;
    if (this.node.queue.queuedBy(ROOT_ID)) {
      this.#ledgersYielded += 1;
      return;
    }
    this.#ledgersYielded = 0;
    const root = this.node.state.accounts.get(ROOT_ID);
    const affordable = root ? Number(availableBalance(root) / (STARTING_BALANCE + BID)) : 0;
    const waiting = [...this.#waiting.keys()];
    if (!root || affordable < 1 || root.sequence === MAX_STROOPS) {
      this.#answer(waiting, 'root_cannot_pay');
      return;
    }

    const accounts = waiting.slice(0, Math.min(affordable, MAX_TRANSACTION_OPERATIONS));
    const envelope = buildEnvelope(root.sequence, accounts);
    const admission = this.node.submit(envelope);
    if (admission.status === 'PENDING') this.#sent = { hash: envelope.hash, accounts };
    // Being outbid passes; any other refusal means that a client has changed the root account.
    if (admission.status === 'ERROR' && admission.result.code !== 'tx_insufficient_fee') {
      this.#answer(accounts, 'root_cannot_pay');
    }
  }

  /** Callers whose transaction failed or was dropped stay in line for the next one. */
  #collect(): void {
    const { history, queue, state } = this.node;
    if (this.#sent && queue.queuedBy(ROOT_ID)?.hash !== this.#sent.hash) {
      const record = history.transaction(this.#sent.hash);
      if (record && !record.failure) this.#answer(this.#sent.accounts, record);
      this.#sent = undefined;
    }
    const createdElsewhere = [...this.#waiting.keys()].filter((account) => state.accounts.has(account));
    this.#answer(createdElsewhere, 'already_exists');
  }

  #answer(accounts: readonly AccountId[], funding: Funding): void {
    for (const account of accounts) {
      for (const resolve of this.#waiting.get(account) ?? []) resolve(funding);
      this.#waiting.delete(account);
    }
  }
}
