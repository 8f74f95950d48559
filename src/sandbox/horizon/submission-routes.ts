import { type Request, type Response, Router } from 'express';
import { type Envelope, readEnvelope } from '../core/envelope.js';
import type { TransactionRecord } from '../core/history.js';
import { parseAddress } from '../core/keys.js';
import { encodeResult, type ResultCodes, resultCodes, type TransactionResult } from '../core/results.js';
import type { Friendbot } from '../friendbot.js';
import type { LedgerNode } from '../ledger-node.js';
import { formField } from './form.js';
import { invalidField, Problem } from './problems.js';
import { renderTransaction } from './resources/transaction.js';
import { baseUrl, sendJson } from './responses.js';

const SUBMISSION_TIMEOUT_MS = 30_000;
const ASYNC_STATUS = { PENDING: 201, ERROR: 400, DUPLICATE: 409, TRY_AGAIN_LATER: 503 } as const;

interface Submission {
  readonly text: string;
  readonly envelope: Envelope;
}

/** Node's base64 reader skips what it does not understand; Horizon's forgives only line breaks. */
function decodeEnvelope(text: string): Envelope | undefined {
  const bytes = Buffer.from(text, 'base64');
  try {
    return bytes.toString('base64') === text.replace(/[\r\n]/g, '') ? readEnvelope(bytes) : undefined;
  } catch {
    return undefined;
  }
}

async function readSubmission(request: Request, response: Response): Promise<Submission> {
  const text = await formField(request, response, 'tx');
  const envelope = decodeEnvelope(text);
  if (envelope) return { text, envelope };
  const detail = 'The tx field must hold one TransactionEnvelope as base64 XDR, in a body of at most 200 kB.';
  throw new Problem('transaction_malformed', detail, { envelope_xdr: text });
}

function failed({ text, envelope }: Submission, resultXdr: string, codes: ResultCodes): Problem {
  // Whoever submits a transaction that someone else fee-bumped is told about the inner one alone.
  const transaction = envelope.isFeeBump ? codes.transaction : (codes.inner ?? codes.transaction);
  const inner_transaction = envelope.isFeeBump ? codes.inner : undefined;
  return new Problem(
    'transaction_failed',
    'The network refused the transaction; extras.result_codes says why.',
    {
      envelope_xdr: text,
      result_xdr: resultXdr,
      result_codes: { transaction, inner_transaction, operations: codes.operations },
    },
  );
}

/** Resolves with nothing when time runs out or the client leaves. */
function awaitRecord(
  node: LedgerNode,
  hash: string,
  response: Response,
): Promise<TransactionRecord | undefined> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      node.off('closed', onLedger);
      resolve(node.history.transaction(hash));
    };
    const onLedger = (): void => {
      if (node.history.transaction(hash)) finish();
    };
    const timer = setTimeout(finish, SUBMISSION_TIMEOUT_MS).unref();
    node.on('closed', onLedger);
    response.once('close', finish);
  });
}

/** Horizon refuses an impossible sequence number without asking stellar-core. */
function submitChecked(node: LedgerNode, envelope: Envelope): TransactionResult | undefined {
  const { sequence, preconditions } = envelope.tx;
  const { minSeqNum } = preconditions;
  if (sequence < 0n || (minSeqNum !== null && (minSeqNum < 0n || minSeqNum >= sequence))) {
    return { code: 'tx_bad_seq', feeCharged: 0n };
  }
  const admission = node.submit(envelope);
  return admission.status === 'ERROR' ? admission.result : undefined;
}

/** Like Horizon, it waits after `TRY_AGAIN_LATER` too, and does not send the envelope again. */
async function submitAndWait(
  node: LedgerNode,
  submission: Submission,
  response: Response,
): Promise<TransactionRecord> {
  const { text, envelope } = submission;
  const refusal = submitChecked(node, envelope);
  if (refusal)
    throw failed(submission, encodeResult(envelope, refusal).toString('base64'), resultCodes(refusal));
  const record = await awaitRecord(node, envelope.hash, response);
  if (record) return record;
  const detail =
    'The transaction is in no ledger yet, but it may still enter one. Look it up by extras.hash.';
  throw new Problem('transaction_submission_timeout', detail, { hash: envelope.hash, envelope_xdr: text });
}

export function submissionRoutes(node: LedgerNode, friendbot: Friendbot): Router {
  const router = Router();

  router.post('/transactions_async', async (request, response) => {
    const { envelope } = await readSubmission(request, response);
    const admission = node.submit(envelope);
    const error_result_xdr =
      admission.status === 'ERROR' ? encodeResult(envelope, admission.result).toString('base64') : undefined;
    const body = { tx_status: admission.status, hash: envelope.hash, error_result_xdr };
    sendJson(response, body, ASYNC_STATUS[admission.status]);
  });

  router.post('/transactions', async (request, response) => {
    const submission = await readSubmission(request, response);
    const { hash } = submission.envelope;
    const record = node.history.transaction(hash) ?? (await submitAndWait(node, submission, response));
    if (record.failure) throw failed(submission, record.resultXdr, record.failure);
    sendJson(response, renderTransaction(baseUrl(request), record, node.envelopeOf(record), hash));
  });

  const fund = async (request: Request, response: Response): Promise<void> => {
    const address = await formField(request, response, 'addr');
    const account =
      parseAddress(address) ?? invalidField('addr', 'must be an account address: G and 55 more characters');
    const funding = await friendbot.fund(account);
    if (funding === 'already_exists') {
      throw new Problem('bad_request', 'createAccountAlreadyExist: the account is already funded.');
    }
    if (funding === 'root_cannot_pay') {
      throw new Problem('service_unavailable', 'The root account has been emptied, locked or merged.');
    }
    sendJson(response, renderTransaction(baseUrl(request), funding, node.envelopeOf(funding)));
  };
  router.route('/friendbot').get(fund).post(fund);

  return router;
}
