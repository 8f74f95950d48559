/** The fields that Horizon shows for `invoke_host_function`. It writes out the empty ones too. */
import { Address, xdr } from '../../../common/stellar.js';
import { formatAmount } from '../../../common/amount.js';
import { toHex } from '../../core/keys.js';
import { movementsIn } from '../../soroban/token-events.js';
import { assetFields, type Fields } from './values.js';

/** Horizon names a value by its arm in Go. Most arms are the type's name; these are not, or have none. */
const ARMS: Partial<Record<xdr.ScVal['type'], string>> = {
  scvBool: 'B',
  scvVoid: '',
  scvString: 'Str',
  scvSymbol: 'Sym',
  scvContractInstance: 'Instance',
  scvLedgerKeyContractInstance: '',
  scvLedgerKeyNonce: 'NonceKey',
};

const renderParameter = (value: xdr.ScVal): Fields => ({
  value: value.toXdr('base64'),
  type: ARMS[value.type] ?? value.type.slice('scv'.length),
});

function parametersOf(hostFunction: xdr.HostFunction): xdr.ScVal[] | undefined {
  if (hostFunction.type === 'hostFunctionTypeCreateContractV2') return hostFunction.value.constructorArgs;
  if (hostFunction.type !== 'hostFunctionTypeInvokeContract') return undefined;
  const { contractAddress, functionName, args } = hostFunction.value;
  return [xdr.ScVal.scvAddress(contractAddress), xdr.ScVal.scvSymbol(functionName), ...args];
}

function creatorFields({ value }: xdr.HostFunction): Fields {
  const preimage = 'contractIdPreimage' in value ? value.contractIdPreimage : undefined;
  if (preimage?.type !== 'contractIdPreimageFromAddress') return { address: '', salt: '' };
  const { address, salt } = preimage.fromAddress;
  return {
    address: Address.fromScAddress(address).toString(),
    salt: String(BigInt(`0x${toHex(salt.value)}`)),
  };
}

export function hostFunctionFields(hostFunction: xdr.HostFunction, events: readonly string[]): Fields {
  const changes = movementsIn(events).map(({ asset, type, from, to, amount, muxedId }) => ({
    ...assetFields(asset),
    type,
    from,
    to,
    amount: formatAmount(amount),
    destination_muxed_id: muxedId?.toString(),
  }));
  return {
    function: `HostFunctionTypeH${hostFunction.type.slice(1)}`,
    parameters: parametersOf(hostFunction)?.map(renderParameter) ?? null,
    ...creatorFields(hostFunction),
    asset_balance_changes: changes.length > 0 ? changes : null,
  };
}
