/** The verdict comes from the ledger's own records. Nothing here asks the anchor or its database. */
import { stroops } from '../support/stellar.js';

const isSponsored = ({ starting_balance }) => stroops(starting_balance) === 0n;

/** Follows the ledger's payments, and keeps each account that the operator opens. */
export function followLedger({ stellar, demo: { operatorAccount } }, cursor) {
  const accounts = new Map();
  return {
    accounts,
    async catchUp() {
      for await (const record of stellar.records('/payments', cursor)) {
        cursor = record.paging_token;
        const { type, from, to } = record;
        if (type === 'create_account' && record.funder === operatorAccount && !isSponsored(record)) {
          const earlier = accounts.get(record.account);
          accounts.set(record.account, { paidIn: [], paidOut: [], opened: 0, ...earlier, isOpen: true });
          accounts.get(record.account).opened += 1;
        } else if (type === 'account_merge' && accounts.has(record.account)) {
          Object.assign(accounts.get(record.account), { isOpen: false, mergedInto: record.into });
        } else if (type === 'payment') {
          accounts.get(to)?.paidIn.push({ party: from, amount: stroops(record.amount) });
          accounts.get(from)?.paidOut.push({ party: to, amount: stroops(record.amount) });
        }
      }
    },
  };
}

export function judge({ accounts, plans, totals, operator, senders }) {
  const faults = { paidTwice: [], lost: [], stuck: [], brokenPromises: [], totals: [] };
  const outcomes = { claimed: 0, returned: 0, neverOpened: 0 };
  const byAmount = new Map(plans.map((plan) => [stroops(plan.amount), { plan, fundings: 0 }]));
  const byAccount = new Map(plans.map((plan) => [plan.account, plan]));

  for (const [address, { paidIn, paidOut, opened, isOpen, mergedInto }] of accounts) {
    for (const { amount } of paidIn) if (byAmount.has(amount)) byAmount.get(amount).fundings += 1;
    const plan = byAccount.get(address);
    if (opened > 1 || paidIn.length > 1 || paidOut.length > 1) faults.paidTwice.push(address);
    else if (isOpen) faults.stuck.push(address);
    else if (!plan || mergedInto !== operator || paidOut[0]?.amount !== stroops(plan.amount))
      faults.lost.push(address);
    else outcomes[senders.includes(paidOut[0].party) ? 'returned' : 'claimed'] += 1;
  }
  for (const { plan, fundings } of byAmount.values()) {
    const account = accounts.get(plan.account);
    if (fundings > 1 && account?.paidIn.length === 1) faults.paidTwice.push(plan.account);
    if (!account) outcomes.neverOpened += 1;
    // A cancel that came before the open leaves the money where it was.
    const wentTo = account ? account.paidOut[0]?.party : senders[0];
    if (plan.error || plan.promised?.some((party) => party !== wentTo))
      faults.brokenPromises.push(`${plan.fate} ${plan.account}: ${plan.error ?? `it went to ${wentTo}`}`);
  }
  for (const [name, { before, after }] of Object.entries(totals)) {
    if (before !== after) faults.totals.push(`${name} changed by ${after - before} stroops`);
  }
  return { faults, outcomes };
}
