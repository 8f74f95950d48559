use super::accounts::Account;
use super::wire::*;
use super::world::*;

on_both_builds!(
    pays_the_recovery_address_on_the_expiry_ledger_with_no_signature,
    pays_a_contract,
    publishes_an_event,
    refuses_before_the_expiry,
    refuses_an_unknown_payout,
    pays_only_once,
    refuses_a_payout_that_was_swept,
    stays_open_until_the_recovery_address_can_receive,
);

fn pays_the_recovery_address_on_the_expiry_ledger_with_no_signature(w: World) {
    let key = w.opened_beside_another();
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    assert_eq!(w.entry(&key).0, w.terms().stored(expired_state(EXPIRY)));
    let balances = [&w.recovery, &w.escrow, &w.creator.address].map(|holder| w.balance(holder));
    assert_eq!(balances, [AMOUNT, AMOUNT, FUNDS - 2 * AMOUNT]);
}

fn pays_a_contract(w: World) {
    let terms = Terms { recovery: contract_address(0xaa), ..w.terms() };
    let key = w.open(&terms).unwrap();
    w.go_to(EXPIRY + 9);
    w.expire(&key).unwrap();
    assert_eq!(w.get(&key), terms.stored(expired_state(EXPIRY + 9)));
    assert_eq!(w.balance(&terms.recovery), AMOUNT);
}

fn publishes_an_event(w: World) {
    let key = w.opened();
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    let data = map(&[("recovery_address", address(&w.recovery)), ("amount_returned", AMOUNT.into())]);
    assert_eq!(w.events_of(&w.escrow), [(vec![symbol("account_expired"), bytes(&key)], data)]);
}

fn refuses_before_the_expiry(w: World) {
    let key = w.opened();
    for ledger in [START, EXPIRY - 1] {
        w.go_to(ledger);
        assert_eq!(w.expire(&key), Err(NOT_YET_EXPIRED));
    }
    w.assert_still_open(&w.terms());
}

fn refuses_an_unknown_payout(w: World) {
    w.opened();
    w.go_to(EXPIRY);
    assert_eq!(w.expire(&[0; 32]), Err(NOT_FOUND));
    w.assert_still_open(&w.terms());
}

fn pays_only_once(w: World) {
    let key = w.opened_beside_another();
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    assert_eq!(w.expire(&key), Err(ALREADY_SETTLED));
    assert_eq!((w.balance(&w.recovery), w.balance(&w.escrow)), (AMOUNT, AMOUNT));
}

fn refuses_a_payout_that_was_swept(w: World) {
    let key = w.opened_beside_another();
    w.sweep(&key, &w.recipient).unwrap();
    w.go_to(EXPIRY);
    assert_eq!(w.expire(&key), Err(ALREADY_SETTLED));
    assert_eq!((w.balance(&w.recovery), w.balance(&w.escrow)), (0, AMOUNT));
}

fn stays_open_until_the_recovery_address_can_receive(w: World) {
    let recovery = Account::create(&w.env, 20);
    let terms = Terms { recovery: recovery.address.clone(), ..w.terms() };
    let key = w.open(&terms).unwrap();
    w.go_to(EXPIRY);
    assert_eq!(w.expire(&key), Err(TOKEN_NO_TRUSTLINE));
    w.assert_still_open(&terms);

    recovery.trust(&w.env, &w.issuer, 0);
    w.expire(&key).unwrap();
    assert_eq!(w.balance(&recovery.address), AMOUNT);
}
