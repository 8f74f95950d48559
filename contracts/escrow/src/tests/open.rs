use soroban_sdk::xdr::ScVal;

use super::wire::*;
use super::world::*;

on_both_builds!(
    takes_the_amount_and_stores_the_terms,
    publishes_two_events,
    refuses_an_amount_of_zero_or_less,
    refuses_an_expiry_that_has_come,
    accepts_the_next_ledger_as_expiry,
    refuses_a_recovery_address_that_could_never_spend,
    refuses_a_muxed_recovery_address,
    refuses_the_escrow_as_asset,
    refuses_an_asset_that_is_no_contract,
    refuses_more_than_the_creator_has,
    refuses_an_id_that_is_open,
    refuses_an_id_that_was_swept,
    refuses_an_id_that_expired,
    keeps_each_creators_ids_apart,
);

fn takes_the_amount_and_stores_the_terms(w: World) {
    let terms = w.terms();
    assert_eq!(w.open(&terms), Ok(terms.key()));
    assert_eq!(w.entry(&terms.key()).0, terms.stored(open_state()));
    w.assert_still_open(&terms);
    assert_eq!(w.balance(&terms.creator), FUNDS - AMOUNT);
}

fn publishes_two_events(w: World) {
    let key = w.opened();
    let created = map(&[("creator", address(&w.creator.address)), ("expiry_ledger", EXPIRY.into())]);
    let received = map(&[("amount", AMOUNT.into()), ("asset", address(&w.asset))]);
    assert_eq!(
        w.events_of(&w.escrow),
        [
            (vec![symbol("account_created"), bytes(&key)], created),
            (vec![symbol("payment_received"), bytes(&key)], received)
        ]
    );
}

fn refuses_an_amount_of_zero_or_less(w: World) {
    for amount in [0, -1, i128::MIN] {
        assert_eq!(w.open(&Terms { amount, ..w.terms() }), Err(BAD_AMOUNT));
    }
    w.assert_nothing_opened();
    w.open(&Terms { amount: 1, ..w.terms() }).unwrap();
    assert_eq!(w.balance(&w.escrow), 1);
}

fn refuses_an_expiry_that_has_come(w: World) {
    for expiry in [START, START - 1, 0] {
        assert_eq!(w.open(&Terms { expiry, ..w.terms() }), Err(BAD_EXPIRY));
    }
    w.assert_nothing_opened();
}

fn accepts_the_next_ledger_as_expiry(w: World) {
    let key = w.open(&Terms { expiry: START + 1, ..w.terms() }).unwrap();
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn refuses_a_recovery_address_that_could_never_spend(w: World) {
    for recovery in [w.escrow.clone(), w.asset.clone()] {
        assert_eq!(w.open(&Terms { recovery, ..w.terms() }), Err(BAD_ADDRESS));
    }
    w.assert_nothing_opened();
}

fn refuses_a_muxed_recovery_address(w: World) {
    assert!(w.open(&Terms { recovery: muxed(&w.recovery, 7), ..w.terms() }).is_err());
    w.assert_nothing_opened();
}

fn refuses_the_escrow_as_asset(w: World) {
    assert_eq!(w.open(&Terms { asset: w.escrow.clone(), ..w.terms() }), Err(BAD_ADDRESS));
    w.assert_nothing_opened();
}

fn refuses_an_asset_that_is_no_contract(w: World) {
    for asset in [contract_address(0x77), w.issuer.address.clone()] {
        assert!(w.open(&Terms { asset, ..w.terms() }).is_err());
    }
    w.assert_nothing_opened();
}

fn refuses_more_than_the_creator_has(w: World) {
    assert_eq!(w.open(&Terms { amount: FUNDS + 1, ..w.terms() }), Err(TOKEN_BALANCE_TOO_LOW));
    assert_eq!(w.events_of(&w.escrow), []);
    w.assert_nothing_opened();
    // The failure did not use up the id.
    w.open(&Terms { amount: FUNDS, ..w.terms() }).unwrap();
    assert_eq!(w.balance(&w.escrow), FUNDS);
}

fn refuses_an_id_that_is_open(w: World) {
    w.opened();
    assert_eq!(w.open(&w.terms()), Err(ALREADY_OPENED));
    let redirected = Terms { amount: 1, recovery: w.stranger.address.clone(), ..w.terms() };
    assert_eq!(w.open(&redirected), Err(ALREADY_OPENED));
    w.go_to(EXPIRY);
    assert_eq!(w.open(&w.terms()), Err(ALREADY_OPENED));
    w.assert_still_open(&w.terms());
}

fn refuses_an_id_that_was_swept(w: World) {
    let key = w.opened();
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.open(&w.terms()), Err(ALREADY_OPENED));
    assert_eq!(w.balance(&w.creator.address), FUNDS - AMOUNT);
}

fn refuses_an_id_that_expired(w: World) {
    let key = w.opened();
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    assert_eq!(w.open(&Terms { expiry: EXPIRY + DAY, ..w.terms() }), Err(ALREADY_OPENED));
    assert_eq!(w.balance(&w.creator.address), FUNDS - AMOUNT);
}

fn keeps_each_creators_ids_apart(w: World) {
    let squatter = Terms { creator: w.stranger.address.clone(), amount: 1, ..w.terms() };
    let taken = w.open_as(&w.stranger, &squatter).unwrap();
    assert_eq!(w.get(&w.terms().key()), ScVal::Void);
    let key = w.opened();
    assert_eq!(w.get(&taken), squatter.stored(open_state()));
    assert_eq!(w.get(&key), w.terms().stored(open_state()));
    assert_eq!(w.balance(&w.escrow), AMOUNT + 1);
}
