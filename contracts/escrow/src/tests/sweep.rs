use super::accounts::Account;
use super::wire::*;
use super::world::*;

on_both_builds!(
    pays_an_account,
    pays_a_contract,
    pays_a_muxed_account,
    publishes_an_event,
    works_on_the_last_ledger_before_the_expiry,
    refuses_from_the_expiry_on,
    refuses_an_unknown_payout,
    pays_only_once,
    refuses_a_payout_that_went_back,
    refuses_a_destination_that_could_never_spend,
    stays_open_when_the_destination_cannot_receive,
);

fn pays_an_account(w: World) {
    let key = w.opened_beside_another();
    w.go_to(START + 5);
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.entry(&key).0, w.terms().stored(swept_state(&w.recipient, None, START + 5)));
    assert_eq!([&w.recipient, &w.recovery, &w.escrow].map(|holder| w.balance(holder)), [AMOUNT, 0, AMOUNT]);
}

fn pays_a_contract(w: World) {
    let (key, wallet) = (w.opened(), contract_address(0xaa));
    w.sweep(&key, &wallet).unwrap();
    assert_eq!(w.get(&key), w.terms().stored(swept_state(&wallet, None, START)));
    assert_eq!((w.balance(&wallet), w.balance(&w.escrow)), (AMOUNT, 0));
}

fn pays_a_muxed_account(w: World) {
    let key = w.opened();
    w.sweep(&key, &muxed(&w.recipient, u64::MAX)).unwrap();
    // An exchange credits its customer from the token's event.
    let (_, transfer) = w.events_of(&w.asset).remove(0);
    assert_eq!(transfer, map(&[("amount", AMOUNT.into()), ("to_muxed_id", u64::MAX.into())]));
    assert_eq!(w.get(&key), w.terms().stored(swept_state(&w.recipient, Some(u64::MAX), START)));
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn publishes_an_event(w: World) {
    for (id, destination) in
        [(1, w.recipient.clone()), (2, muxed(&w.recipient, 0)), (3, contract_address(0xaa))]
    {
        let key = w.open(&Terms { id: [id; 32], ..w.terms() }).unwrap();
        w.sweep(&key, &destination).unwrap();
        let data = map(&[
            ("destination", address(&destination)),
            ("amount", AMOUNT.into()),
            ("asset", address(&w.asset)),
        ]);
        assert_eq!(w.events_of(&w.escrow), [(vec![symbol("sweep_executed"), bytes(&key)], data)]);
    }
}

fn works_on_the_last_ledger_before_the_expiry(w: World) {
    let key = w.opened();
    w.go_to(EXPIRY - 1);
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn refuses_from_the_expiry_on(w: World) {
    let key = w.opened();
    for ledger in [EXPIRY, EXPIRY + 1] {
        w.go_to(ledger);
        assert_eq!(w.sweep(&key, &w.recipient), Err(EXPIRED));
    }
    w.assert_still_open(&w.terms());
}

fn refuses_an_unknown_payout(w: World) {
    w.opened();
    assert_eq!(w.sweep(&w.terms().id, &w.recipient), Err(NOT_FOUND));
    w.assert_still_open(&w.terms());
}

fn pays_only_once(w: World) {
    let key = w.opened_beside_another();
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.sweep(&key, &w.recipient), Err(ALREADY_SETTLED));
    assert_eq!(w.sweep(&key, &w.stranger.address), Err(ALREADY_SETTLED));
    assert_eq!((w.balance(&w.recipient), w.balance(&w.escrow)), (AMOUNT, AMOUNT));
}

fn refuses_a_payout_that_went_back(w: World) {
    let key = w.opened_beside_another();
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    assert_eq!(w.sweep(&key, &w.recipient), Err(ALREADY_SETTLED));
    assert_eq!((w.balance(&w.recipient), w.balance(&w.escrow)), (0, AMOUNT));
}

fn refuses_a_destination_that_could_never_spend(w: World) {
    let key = w.opened();
    assert_eq!(w.sweep(&key, &w.escrow), Err(BAD_ADDRESS));
    assert_eq!(w.sweep(&key, &w.asset), Err(BAD_ADDRESS));
    w.assert_still_open(&w.terms());
}

fn stays_open_when_the_destination_cannot_receive(w: World) {
    let (key, newcomer) = (w.opened(), Account::create(&w.env, 20));
    assert_eq!(w.sweep(&key, &newcomer.address), Err(TOKEN_NO_TRUSTLINE));
    assert_eq!(w.events_of(&w.escrow), []);
    w.assert_still_open(&w.terms());

    newcomer.trust(&w.env, &w.issuer, 0);
    w.sweep(&key, &newcomer.address).unwrap();
    assert_eq!(w.balance(&newcomer.address), AMOUNT);
}
