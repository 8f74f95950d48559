const PAGE_SIZE = 200;

/**
 * The off-chain half of transfers, through the anchor's /platform routes. It keeps no state of its own.
 * `bank.pay({ key, to, amount, asset })` stands where your bank would. It resolves with the payment's id, and
 * must pay each `key` only once: that is what makes a crash, or a second back office, harmless.
 */
export function createBackOffice({ anchorUrl, platformKey, bank }) {
  async function ask(route, init) {
    const response = await fetch(`${anchorUrl}/platform${route}`, {
      ...init,
      headers: { 'X-API-Key': platformKey, 'Content-Type': 'application/json' },
    });
    const body = await response.json();
    if (!response.ok) throw new Error(`The anchor refused: ${body.error}`);
    return body.records;
  }
  const report = (record) =>
    ask('/transactions', { method: 'PATCH', body: JSON.stringify({ records: [record] }) });

  async function list(statuses) {
    const all = [];
    for (let page = 0; all.length === page * PAGE_SIZE; page++)
      all.push(
        ...(await ask(`/transactions?statuses=${statuses}&page_size=${PAGE_SIZE}&page_number=${page}`)),
      );
    return all;
  }

  async function payOut({ id, dest, amount_out }) {
    await report({ id, status: 'pending_external' });
    const paymentId = await bank.pay({ key: id, to: dest, ...amount_out });
    await report({ id, status: 'completed', external_transaction_id: paymentId });
  }

  /** The anchor asks for a refund only once the deposit can no longer be delivered. */
  async function refund({ id, external_transaction_id, amount_in }) {
    const paymentId = await bank.pay({
      key: id,
      to: `the payer of ${external_transaction_id}`,
      ...amount_in,
    });
    await report({ id, status: 'refunded', refunds: { payments: [{ id: paymentId, amount: amount_in }] } });
  }

  return {
    /** Call it for each incoming bank payment. A late one counts too. */
    async received({ reference, amount, paymentId }) {
      const awaited = await list('pending_user_transfer_start,expired');
      const deposit = awaited.find((record) => record.reference === reference);
      if (!deposit) throw new Error('No deposit waits for this reference, so the payment must go back.');
      await report({
        id: deposit.id,
        status: 'pending_anchor',
        amount_in: { amount },
        external_transaction_id: paymentId,
      });
    },

    /** Does all that is due. One transfer's failure does not hold up the rest. */
    async work() {
      const failures = [];
      for (const record of await list('pending_anchor,pending_receiver,pending_external,error')) {
        const wasInterrupted = record.status === 'pending_external' && record.transfer_received_at;
        const job = record.action === 'refund' ? refund : (record.action || wasInterrupted) && payOut;
        if (job) await job(record).catch((error) => failures.push(error));
      }
      if (failures.length > 0) throw new AggregateError(failures, 'Some transfers are still to be done.');
    },
  };
}
