import { xdr } from '../common/stellar.js';
import type { OperationResult, TransactionResult } from './ledger.js';

function readOperation(operation: xdr.OperationResult): OperationResult {
  if (operation.type !== 'opInner') return { succeeded: false, code: operation.type };
  const result = operation.tr.value;
  return {
    succeeded: result.type.endsWith('Success'),
    code: result.type,
    ...(result.type === 'accountMergeSuccess' && { merged: result.value }),
    ...(result.type === 'createClaimableBalanceSuccess' && { claimableBalanceId: result.value.toXdr('hex') }),
  };
}

export function readResult(resultXdr: string): TransactionResult {
  const { feeCharged, result: outer } = xdr.TransactionResult.fromXdr(resultXdr, 'base64');
  const isBump = outer.type === 'txFeeBumpInnerSuccess' || outer.type === 'txFeeBumpInnerFailed';
  const result = isBump ? outer.innerResultPair.result.result : outer;
  const ran = result.type === 'txSuccess' || result.type === 'txFailed';
  return {
    succeeded: result.type === 'txSuccess',
    code: result.type,
    feeCharged,
    operations: ran ? result.results.map(readOperation) : [],
  };
}
