/** An anchor with the escrow deployed, and a stranger's view of that contract through the SDK alone. */
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import {
  Address,
  nativeToScVal,
  Networks,
  Operation,
  rpc,
  scValToNative,
  TransactionBuilder,
  xdr,
} from '@stellar/stellar-sdk';
import { eventually } from '../support/processes.js';
import { rpcCallOf } from '../support/proxy.js';
import { escrowWasmPath } from '../support/soroban.js';
import { assetOf } from '../support/stellar.js';
import { startWorld } from '../support/world.js';

export const bytes = (hex) => xdr.ScVal.scvBytes(Buffer.from(hex, 'hex'));
const address = (text) => new Address(text).toScVal();

export async function finished(command, exitCode = 0) {
  assert.equal(await command.exited, exitCode, command.output);
  return command.output;
}

/** The operation in a simulateTransaction or sendTransaction request, if it calls this function of a contract. */
export function callIn(request, name) {
  const { transaction } = rpcCallOf(request).params ?? {};
  const parsed = transaction && TransactionBuilder.fromXdr(transaction, Networks.TESTNET);
  const func = (parsed?.innerTransaction ?? parsed)?.operations[0].func;
  return func?.value.functionName?.toString() === name ? Operation.invokeHostFunction({ func }) : undefined;
}

export async function startEscrowWorld(options) {
  const world = await startWorld({
    rpc: true,
    config: (toml) => toml.replace(/^signing_seconds = .*$/m, 'signing_seconds = 10'),
    ...options,
  });
  try {
    const deployed = JSON.parse(await finished(world.run(['contract', 'deploy', '--json'])));
    return Object.assign(world, { deployed }, strangerOf(world, deployed.contract));
  } catch (error) {
    await world.stop();
    throw error;
  }
}

function strangerOf(world, contract) {
  const { stellar } = world;
  const server = new rpc.Server(`${stellar.url}/rpc`, { allowHttp: true });
  const call = (name, ...args) => Operation.invokeContractFunction({ contract, function: name, args });

  /** Resolves with the transaction's hash and what it returned. */
  async function invoke(key, operation) {
    const draft = await stellar.build(key, [operation]);
    draft.signatures.length = 0;
    const transaction = await server.prepareTransaction(draft);
    transaction.sign(key);
    const { hash } = await stellar.post(transaction);
    return { hash, value: scValToNative((await server.getTransaction(hash)).returnValue) };
  }

  async function entry(owner, key) {
    const ledgerKey = xdr.LedgerKey.contractData(
      new xdr.LedgerKeyContractData({
        contract: new Address(owner).toScAddress(),
        key,
        durability: xdr.ContractDataDurability.persistent,
      }),
    );
    return (await server.getLedgerEntries(ledgerKey)).entries[0];
  }

  return {
    invoke,
    entryOf: ({ escrow }) => entry(contract, bytes(escrow.payout)),
    sendInEscrow: (fields, headers) => world.send({ custody: 'contract', ...fields }, headers),
    expireAs: (key, { escrow }) => invoke(key, call('expire', bytes(escrow.payout))),
    untilLedger: (ledger) =>
      eventually(async () => (await stellar.latest()) >= ledger, `ledger ${ledger}`, 60_000),

    openAs(key, { escrow: { open } }, changes) {
      const terms = { ...open, ...changes };
      const args = [
        address(terms.creator),
        bytes(terms.id),
        address(terms.asset),
        nativeToScVal(BigInt(terms.amount), { type: 'i128' }),
        bytes(terms.claim_key),
        address(terms.recovery_address),
        xdr.ScVal.scvU32(terms.expiry_ledger),
      ];
      return invoke(key, call('open', ...args));
    },

    /** In stroops: what a contract holds, the escrow unless another is named. */
    async held(holder = contract, asset = world.usdc) {
      const key = xdr.ScVal.scvVec([xdr.ScVal.scvSymbol('Balance'), address(holder)]);
      const found = await entry(assetOf(asset).contractId(Networks.TESTNET), key);
      return found ? scValToNative(found.val.value.val).amount : 0n;
    },

    /** An asset is paid to any contract alike, so another instance of the one Wasm at hand stands in for a wallet. */
    async contractWallet() {
      const key = await stellar.wallet({ trusts: false });
      const wasmHash = createHash('sha256').update(readFileSync(escrowWasmPath)).digest();
      const creation = { address: new Address(key.publicKey()), wasmHash, salt: randomBytes(32) };
      return (await invoke(key, Operation.createCustomContract(creation))).value;
    },

    /** Waits out what is in motion. */
    async audited() {
      let output;
      await eventually(
        async () => {
          const command = world.run(['audit']);
          const code = await command.exited;
          output = command.output;
          return code === 0;
        },
        () => `a clean audit, not:\n${output}`,
      );
      return output;
    },
  };
}
