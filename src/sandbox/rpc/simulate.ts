/** `simulateTransaction`. As in stellar-rpc, a fault of the transaction is an `error` field of the result. */
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { xdr } from '../../common/stellar.js';
import { hostEntry } from '../soroban/entries.js';
import { HostUnavailable, NO_HOST } from '../soroban/host-process.js';
import { AUTH_MODES, type AuthMode } from '../soroban/host.js';
import { count, decode, type Method, readParams, text } from './protocol.js';

const SEED_BYTES = 32;

class Refusal extends Error {}

function refuse(message: string): never {
  throw new Refusal(message);
}

/** The transaction inside any fee bump. */
function readCall(transaction: string): xdr.TransactionV1Envelope {
  const envelope = decode(transaction, (bytes) => xdr.TransactionEnvelope.fromXdr(bytes));
  if (envelope?.type === 'envelopeTypeTx') return envelope.v1;
  if (envelope?.type === 'envelopeTypeTxFeeBump') return envelope.feeBump.tx.innerTx.v1;
  return refuse(envelope ? 'The sandbox simulates no version 0 envelope' : 'Could not unmarshal transaction');
}

/** Checks the transaction. Unless a mode is asked for, authorization is enforced if it has any, and else recorded. */
function authModeFor({ operations, memo, ext }: xdr.Transaction, asked: string): AuthMode {
  const body = operations.length === 1 ? operations[0]?.body : undefined;
  if (!body) refuse('Transaction contains more than one operation');
  if (memo.type !== 'memoNone')
    refuse('Transaction contains a memo. Soroban transactions do not support memos.');
  const mode = AUTH_MODES.find((each) => each === asked);
  if (asked && !mode) refuse(`optional 'authMode' must be one of ${AUTH_MODES.join(',')} when included`);
  if (body.type === 'invokeHostFunction') {
    if (body.value.auth.length === 0) return mode ?? 'record';
    if (mode && mode !== 'enforce') refuse(`cannot set authMode to '${mode}' with an auth footprint`);
    return 'enforce';
  }
  if (body.type !== 'extendFootprintTtl' && body.type !== 'restoreFootprint') {
    const name = body.type.replace(/^./, (initial) => initial.toUpperCase());
    refuse(`transaction contains unsupported operation type: OperationType${name}`);
  }
  if (mode) refuse('cannot set authMode with non-InvokeHostFunction operations');
  if (ext.type !== 'sorobanData') {
    refuse(
      'To perform a SimulateTransaction for ExtendFootprintTtl or RestoreFootprint operations, SorobanTransactionData must be provided',
    );
  }
  return 'enforce';
}

export const simulateTransaction: Method = ({ node: { soroban, state, latest } }, params) => {
  const request = readParams(
    {
      transaction: text,
      authMode: text,
      useUpgradedAuth: z.boolean().nullish(),
      resourceConfig: z.object({ instructionLeeway: count }).nullish(),
    },
    params,
  );
  const { sequence, closeTime } = latest;
  try {
    const call = readCall(request.transaction);
    const authMode = authModeFor(call.tx, request.authMode);
    if (!soroban) return { error: NO_HOST, latestLedger: sequence };
    // It runs as if in the last ledger, so an entry whose life ends there still counts as live.
    const simulated = soroban.host.simulate(
      {
        envelope: Buffer.from(xdr.TransactionEnvelope.envelopeTypeTx(call).toXdr()),
        sequence,
        closeTime,
        seed: randomBytes(SEED_BYTES),
        entryAt: (key) => hostEntry(state, soroban.lifetimes, key, sequence),
      },
      {
        authMode,
        useUpgradedAuth: request.useUpgradedAuth ?? false,
        instructionLeeway: request.resourceConfig?.instructionLeeway ?? 0,
      },
    );
    return { ...simulated, latestLedger: sequence };
  } catch (error) {
    if (error instanceof Refusal) return { error: error.message, latestLedger: 0 };
    if (error instanceof HostUnavailable) return { error: error.message, latestLedger: sequence };
    throw error;
  }
};
