import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import {
  Address,
  Asset,
  nativeToScVal,
  Networks,
  Operation,
  rpc,
  scValToNative,
  SorobanDataBuilder,
  TransactionBuilder,
  xdr,
} from '@stellar/stellar-sdk';
import { startSandbox } from '../../dist/src/sandbox/index.js';
import { escrowWasmPath } from '../support/soroban.js';
import { alice, bob, create, hashOf, issuer, pay, root, sign, USD, walletOf } from './setup.js';

export const UNIT = 10_000_000n;
export const [XLM_TOKEN, USD_TOKEN] = [Asset.native(), USD].map((asset) =>
  asset.contractId(Networks.TESTNET),
);

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
export const address = (party) => new Address(party.address ?? party).toScVal();
export const i128 = (amount) => nativeToScVal(amount, { type: 'i128' });
export const call = (contract, name, ...args) =>
  Operation.invokeContractFunction({ contract, function: name, args });
export const transfer = (token, from, to, amount) =>
  call(token, 'transfer', address(from), address(to), i128(amount));

export const dataKey = (contract, key) =>
  xdr.LedgerKey.contractData(
    new xdr.LedgerKeyContractData({
      contract: new Address(contract).toScAddress(),
      key,
      durability: xdr.ContractDataDurability.persistent,
    }),
  );
export const instanceKey = (contract) => dataKey(contract, xdr.ScVal.scvLedgerKeyContractInstance());
export const balanceKey = (token, holder) =>
  dataKey(token, xdr.ScVal.scvVec([xdr.ScVal.scvSymbol('Balance'), address(holder)]));
export const codeKey = (hash) => xdr.LedgerKey.contractCode(new xdr.LedgerKeyContractCode({ hash }));
export const footprint = (readOnly, readWrite) =>
  new SorobanDataBuilder().setFootprint(readOnly, readWrite).build();

/** Changes some of the resources that a simulation declared, and pays plenty for them. */
export function declaring(changes) {
  return ({ ext, resources, resourceFee }) => {
    const { footprint, instructions, diskReadBytes, writeBytes } = resources;
    return new xdr.SorobanTransactionData({
      ext,
      resources: new xdr.SorobanResources({ footprint, instructions, diskReadBytes, writeBytes, ...changes }),
      resourceFee: resourceFee + UNIT,
    });
  };
}

/** The name of the innermost code in a TransactionResult. */
export function codeOf({ result }) {
  if (result.innerResultPair) return codeOf(result.innerResultPair.result);
  const [operation] = result.results ?? [];
  return operation?.tr?.value.type ?? operation?.type ?? result.type;
}

/** A wallet that runs contracts through the SDK's own RPC client. */
export function contractWalletOf(sandbox) {
  const wallet = walletOf(sandbox);
  const server = new rpc.Server(`${sandbox.url}/rpc`, { allowHttp: true });

  /** For what the SDK would hide or refuse to send. */
  async function ask(method, params) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const headers = { 'content-type': 'application/json' };
    const answer = (await wallet.send('/rpc', { method: 'POST', headers, body })).body;
    return answer.result ?? answer.error;
  }

  /** Simulated, assembled and signed. `alter` changes the SorobanTransactionData first. */
  async function prepare(source, operation, { alter = (data) => data, fee = '100', ...options } = {}) {
    const draft = await wallet.build(source, [operation], { ...options, signers: [] });
    const simulation = await server.simulateTransaction(draft);
    if (simulation.error) throw new Error(simulation.error);
    const assembled = rpc.assembleTransaction(draft, simulation).build();
    const sorobanData = alter(simulation.transactionData.build());
    return sign(TransactionBuilder.cloneFrom(assembled, { fee, sorobanData }).build(), source);
  }

  async function receipt(tx) {
    const found = await server.getTransaction(hashOf(tx));
    return { ...found, code: found.resultXdr && codeOf(found.resultXdr), fee: found.resultXdr?.feeCharged };
  }

  /** Gives the transaction a ledger of its own. */
  async function apply(tx) {
    const sent = await server.sendTransaction(tx);
    expect(sent.errorResult ? codeOf(sent.errorResult) : sent.status).toBe('PENDING');
    await wallet.next();
    return receipt(tx);
  }

  async function invoke(...args) {
    const applied = await apply(await prepare(...args));
    expect(applied.code).toMatch(/Success$/);
    return applied;
  }

  return {
    ...sandbox,
    ...wallet,
    ...{ server, ask, prepare, receipt, apply, invoke },
    entry: async (key) => (await server.getLedgerEntries(key)).entries[0],
    /** In stroops, as Horizon shows it. */
    async balance(key, asset = Asset.native()) {
      const { balances } = await wallet.account(key);
      const line = balances.find(({ asset_code = 'XLM' }) => asset_code === asset.code);
      return BigInt(line.balance.replace('.', ''));
    },
    /** Why `sendTransaction` refuses it. */
    async refusal(tx) {
      const { errorResult, diagnosticEvents = [] } = await server.sendTransaction(tx);
      return [codeOf(errorResult), ...diagnosticEvents.map(({ event }) => scValToNative(event.body.v0.data))];
    },
    async closeUntil(sequence) {
      while ((await wallet.next()) < sequence);
    },
    async deployEscrow() {
      const wasm = readFileSync(escrowWasmPath);
      await invoke(root, Operation.uploadContractWasm({ wasm }));
      const creation = { address: new Address(root.address), wasmHash: sha256(wasm) };
      const { returnValue } = await invoke(root, Operation.createCustomContract(creation));
      return { contract: scValToNative(returnValue), wasm };
    },
  };
}

/** Alice and bob get 100 XLM and a trustline each, and alice 50 USD. Both assets get their token contracts. */
export async function furnish(sandbox) {
  const trust = (key) => Operation.changeTrust({ asset: USD, source: key.address });
  await sandbox.succeed(
    root,
    [create(alice), create(bob), create(issuer), trust(alice), trust(bob), pay(alice, '50', USD, issuer)],
    { signers: [root, alice, bob, issuer] },
  );
  for (const asset of [Asset.native(), USD])
    await sandbox.invoke(root, Operation.createStellarAssetContract({ asset }));
}

/** Gives each test of the calling block a furnished sandbox whose ledgers it closes by hand. */
export function useContractSandbox(options) {
  const sandbox = {};
  beforeAll(async () =>
    Object.assign(sandbox, contractWalletOf(await startSandbox({ port: 0, ...options }))),
  );
  beforeEach(async () => {
    await sandbox.post('/_sandbox/reset');
    await furnish(sandbox);
  });
  afterAll(() => sandbox.stop());
  return sandbox;
}
