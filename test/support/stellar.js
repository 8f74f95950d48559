/** A user's view of the ledger, through Horizon and the SDK alone. It shares no code with the anchor. */
import {
  Account,
  Asset,
  extractBaseAddress,
  Keypair,
  Networks,
  Operation,
  TransactionBuilder,
} from '@stellar/stellar-sdk';

/** "12.5" as stroops. */
export function stroops(text) {
  const [whole, fraction = ''] = String(text).split('.');
  return BigInt(whole + fraction.padEnd(7, '0'));
}

export const assetOf = (name) => (name === 'native' ? Asset.native() : new Asset(...name.split(':')));

export function countersign(envelopeXdr, key) {
  const transaction = TransactionBuilder.fromXdr(envelopeXdr, Networks.TESTNET);
  transaction.sign(key);
  return transaction.toXdr();
}

export function stellarAt(url, { usdc, issuer } = {}) {
  const get = async (path) => {
    const response = await fetch(url + path);
    return response.status === 404 ? null : response.json();
  };
  const account = (address) => get(`/accounts/${extractBaseAddress(address)}`);

  async function post(transaction) {
    const response = await fetch(`${url}/transactions`, {
      method: 'POST',
      body: new URLSearchParams({ tx: transaction.toXdr() }),
    });
    const body = await response.json();
    if (!response.ok)
      throw new Error(`The ledger refused: ${JSON.stringify(body.extras?.result_codes ?? body)}`);
    return body;
  }

  async function build(source, operations, { memo, signers = [] } = {}) {
    const { sequence } = await account(source.publicKey());
    const builder = new TransactionBuilder(new Account(source.publicKey(), sequence), {
      fee: '100',
      networkPassphrase: Networks.TESTNET,
      memo,
    });
    for (const operation of operations) builder.addOperation(operation);
    const transaction = builder.setTimeout(300).build();
    transaction.sign(source, ...signers);
    return transaction;
  }

  const submit = async (source, operations, options) => post(await build(source, operations, options));

  /** Every record of a collection, oldest first. */
  async function* records(path, cursor = '0') {
    for (;;) {
      const page =
        (await get(`${path}${path.includes('?') ? '&' : '?'}limit=200&cursor=${cursor}`))?._embedded
          .records ?? [];
      yield* page;
      if (page.length < 200) return;
      cursor = page.at(-1).paging_token;
    }
  }

  return {
    url,
    get,
    account,
    post,
    build,
    submit,
    records,
    latest: async () => (await get('/ledgers?order=desc&limit=1'))._embedded.records[0].sequence,

    async all(path) {
      const found = [];
      for await (const record of records(path)) found.push(record);
      return found;
    },

    /** In stroops; `null` without the account or the trustline. */
    async balance(address, asset = usdc) {
      const line = (await account(address))?.balances.find(
        (each) => (each.asset_code ? `${each.asset_code}:${each.asset_issuer}` : 'native') === asset,
      );
      return line ? stroops(line.balance) : null;
    },

    /** A new account with 10,000 XLM. Unless told otherwise, it trusts USDC. */
    async wallet({ trusts = true, holds } = {}) {
      const key = Keypair.random();
      await fetch(`${url}/friendbot?addr=${key.publicKey()}`).then((response) => response.text());
      const trust = trusts ? [Operation.changeTrust({ asset: assetOf(usdc) })] : [];
      const gift = holds
        ? [
            Operation.payment({
              source: issuer.publicKey(),
              destination: key.publicKey(),
              asset: assetOf(usdc),
              amount: holds,
            }),
          ]
        : [];
      if (trusts) await submit(key, [...trust, ...gift], { signers: holds ? [issuer] : [] });
      return key;
    },

    pay: (from, destination, amount, { asset = usdc, ...options } = {}) =>
      submit(from, [Operation.payment({ destination, asset: assetOf(asset), amount })], options),

    /** A limit of "0" removes the trustline. */
    trust: (key, limit) => submit(key, [Operation.changeTrust({ asset: assetOf(usdc), limit })]),

    /** Sends someone else's signed transaction at `payer`'s cost. */
    bump(payer, inner) {
      const transaction =
        typeof inner === 'string' ? TransactionBuilder.fromXdr(inner, Networks.TESTNET) : inner;
      const bumped = TransactionBuilder.buildFeeBumpTransaction(payer, '1000', transaction, Networks.TESTNET);
      bumped.sign(payer);
      return post(bumped);
    },
  };
}
