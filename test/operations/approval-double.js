/** Another issuer of a regulated asset, with its stellar.toml and an approval server that answers as it is told. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { Account, Asset, Networks, Operation, TransactionBuilder } from '@stellar/stellar-sdk';

export async function startOtherIssuer(stellar, code) {
  const key = await stellar.wallet({ trusts: false });
  const asset = new Asset(code, key.publicKey());
  const allow = (trustor, authorize) =>
    Operation.allowTrust({ source: key.publicKey(), trustor, assetCode: code, authorize });
  const issuer = {
    key,
    asset: asset.toString(),
    /** Each takes the transaction and gives one answer. When none is left, it revises. */
    script: [],
    asked: [],

    /** As SDF's reference server does: a new transaction, with only the source and the sequence number kept. */
    revise({ source, sequence, memo, operations: [payment] }, change = (operations) => operations) {
      const parties = [source, payment.destination];
      const builder = new TransactionBuilder(new Account(source, String(BigInt(sequence) - 1n)), {
        fee: '100',
        networkPassphrase: Networks.TESTNET,
        memo,
      });
      const operations = [
        ...parties.map((party) => allow(party, true)),
        Operation.payment(payment),
        ...parties.map((party) => allow(party, false)),
      ];
      for (const operation of change(operations)) builder.addOperation(operation);
      const revised = builder.setTimeout(300).build();
      revised.sign(key);
      return { status: 'revised', tx: revised.toXdr(), message: 'Authorizations were added.' };
    },

    /** Gives a holder a trustline, and perhaps a balance. */
    equip(holder, amount) {
      const address = holder.publicKey();
      const gift = amount
        ? [
            allow(address, true),
            Operation.payment({ source: key.publicKey(), destination: address, asset, amount }),
            allow(address, false),
          ]
        : [];
      return stellar.submit(holder, [Operation.changeTrust({ asset }), ...gift], {
        signers: amount ? [key] : [],
      });
    },

    authorize: (...holders) =>
      stellar.submit(
        key,
        holders.map((holder) => allow(holder, true)),
      ),
  };

  const server = createServer(async (req, res) => {
    if (req.method === 'GET')
      return res.end(
        `[[CURRENCIES]]\ncode="${code}"\nissuer="${key.publicKey()}"\nregulated=true\napproval_server="http://${homeDomain}/approve"\n`,
      );
    const transaction = TransactionBuilder.fromXdr((await json(req)).tx, Networks.TESTNET);
    issuer.asked.push(transaction);
    const answer = await (issuer.script.shift() ?? issuer.revise)(transaction);
    res.writeHead(answer.status === 'rejected' ? 400 : 200).end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const homeDomain = `127.0.0.1:${server.address().port}`;
  await stellar.submit(key, [Operation.setOptions({ homeDomain, setFlags: 3 })]);
  return Object.assign(issuer, { stop: () => server.close().closeAllConnections() });
}
