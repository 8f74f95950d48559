/** SEP-8's action: the payer gives its SEP-12 fields, with no login. Its signed payment has shown who it is. */
import { Refusal, StartError } from '../common/errors.js';
import { expiringToken, readExpiringToken } from '../common/expiring-tokens.js';
import type { AnchorConfig } from '../config/anchor-config.js';
import type { CustomerChecks, CustomerUpload, Standing } from '../customers/types.js';
import type { Engine } from '../payouts/engine.js';

export const CUSTOMER_TYPE = 'sep8';
const LIFETIME_SECONDS = 3600;

type TokenDeps = Pick<Engine, 'keys' | 'clock' | 'publicUrl'>;

export interface Action {
  account: string;
  /** What the KYC rules are to be applied to. */
  amount: bigint;
}

export function checkKycRules({ assets, kyc }: AnchorConfig): void {
  if (
    assets.some(({ rules }) => rules.kycAbove !== null) &&
    !kyc.rules.some(({ types }) => types.includes(CUSTOMER_TYPE))
  )
    throw new StartError(
      `An asset's rules.kyc_above needs a [[kyc.rules]] table with the type "${CUSTOMER_TYPE}".`,
    );
}

const secretOf = ({ keys }: TokenDeps): Buffer => keys.tokenSecret('SEP-8 action');

export function actionUrl(deps: TokenDeps, account: string, amount: bigint): string {
  const token = expiringToken(secretOf(deps), deps.clock, [account, amount.toString()], LIFETIME_SECONDS);
  return `${deps.publicUrl}/sep8/action?token=${token}`;
}

export function readAction(deps: TokenDeps, token: string): Action {
  const fields = readExpiringToken(secretOf(deps), deps.clock, token);
  if (fields) return { account: fields[0], amount: BigInt(fields[1]) };
  throw new Refusal(
    'forbidden',
    'PAGE_EXPIRED',
    'this page has expired; send the payment from your wallet again',
  );
}

export const standingFor = (customers: CustomerChecks, { account, amount }: Action): Promise<Standing> =>
  customers.standing({ subject: account }, CUSTOMER_TYPE, amount);

/** Takes only what is asked for, so that the link cannot change what has been accepted. */
export async function answerAction(
  customers: CustomerChecks,
  action: Action,
  fields: Record<string, unknown>,
  uploads: CustomerUpload[],
): Promise<Standing> {
  const standing = await standingFor(customers, action);
  const isNeeded = (name: string): boolean => Object.hasOwn(standing.needed, name);
  const answers = Object.entries(fields).filter(
    (field): field is [string, string] => isNeeded(field[0]) && typeof field[1] === 'string',
  );
  const files = uploads.filter(({ field }) => isNeeded(field));
  if (answers.length + files.length === 0) return standing;
  await customers.submit(action.account, CUSTOMER_TYPE, Object.fromEntries(answers), files);
  return standingFor(customers, action);
}
