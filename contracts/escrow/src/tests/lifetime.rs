//! Rent and archival. The test host restores an archived entry on access, as a transaction that pays for it does.

use soroban_sdk::testutils::Deployer;

use super::wire::*;
use super::world::*;

on_both_builds!(
    a_payout_and_the_instance_live_thirty_days_past_the_expiry,
    the_networks_maximum_caps_the_lifetime,
    a_shorter_payout_shortens_nothing,
    one_open_buys_the_code_an_hour_at_most,
    code_that_outlives_the_payout_costs_nothing,
    an_open_applied_late_owes_no_more_rent,
    settling_keeps_the_entry,
    an_archived_payout_still_goes_back,
    an_archived_payout_can_still_be_swept,
    an_archived_id_cannot_be_opened_again,
);

const MARGIN: u32 = 30 * DAY;
const HOUR: u32 = DAY / 24;

fn instance_lives_until(w: &World) -> u32 {
    w.env.ledger().sequence() + w.env.deployer().get_contract_instance_ttl(&w.sdk_address(&w.escrow))
}

fn code_lives_until(w: &World) -> u32 {
    w.env.ledger().sequence() + w.env.deployer().get_contract_code_ttl(&w.sdk_address(&w.escrow))
}

fn a_payout_and_the_instance_live_thirty_days_past_the_expiry(w: World) {
    let key = w.opened();
    assert_eq!((w.entry(&key).1, instance_lives_until(&w)), (EXPIRY + MARGIN, EXPIRY + MARGIN));
}

fn the_networks_maximum_caps_the_lifetime(w: World) {
    let last = START + MAX_TTL - 1;
    for (id, expiry) in [(1, last - MARGIN), (2, last - MARGIN + 1), (3, u32::MAX - MARGIN), (4, u32::MAX)] {
        let key = w.open(&Terms { id: [id; 32], expiry, ..w.terms() }).unwrap();
        assert_eq!((w.entry(&key).1, instance_lives_until(&w)), (last, last));
    }
}

fn a_shorter_payout_shortens_nothing(w: World) {
    w.opened();
    let short = w.open(&Terms { id: [2; 32], expiry: START + 1, ..w.terms() }).unwrap();
    assert_eq!((w.entry(&short).1, instance_lives_until(&w)), (START + 1 + MARGIN, EXPIRY + MARGIN));
}

fn one_open_buys_the_code_an_hour_at_most(w: World) {
    let before = code_lives_until(&w);
    w.opened_beside_another();
    assert_eq!(code_lives_until(&w), before + 2 * HOUR);
}

fn code_that_outlives_the_payout_costs_nothing(w: World) {
    let almost = EXPIRY + MARGIN - 10 - START;
    let escrow = w.sdk_address(&w.escrow);
    w.env.as_contract(&escrow, || w.env.deployer().extend_ttl_for_code(escrow.clone(), almost, almost));
    w.opened_beside_another();
    assert_eq!(code_lives_until(&w), EXPIRY + MARGIN);
}

fn an_open_applied_late_owes_no_more_rent(w: World) {
    // The first creates the escrow's balance, and the token extends its own entries.
    w.opened();
    let rent_at = |id, ledger| {
        w.go_to(ledger);
        w.open(&Terms { id: [id; 32], ..w.terms() }).unwrap();
        let used = w.env.cost_estimate().resources();
        (used.persistent_rent_ledger_bytes, (used.persistent_entry_rent_bumps, used.write_entries))
    };
    let (simulated, applied) = (rent_at(2, START), rent_at(3, START + 100));
    assert!(applied.0 < simulated.0, "{applied:?} against {simulated:?}");
    assert_eq!(applied.1, simulated.1);
}

fn settling_keeps_the_entry(w: World) {
    let (swept, expired) = (w.opened(), w.open(&Terms { id: [2; 32], ..w.terms() }).unwrap());
    w.sweep(&swept, &w.recipient).unwrap();
    w.go_to(EXPIRY + MARGIN);
    w.expire(&expired).unwrap();
    assert_eq!((w.entry(&swept).1, w.entry(&expired).1), (EXPIRY + MARGIN, EXPIRY + MARGIN));
}

fn let_the_rent_run_out(w: &World, key: &Key) -> u32 {
    let ledger = w.entry(key).1.max(code_lives_until(w)) + 365 * DAY;
    w.go_to(ledger);
    ledger
}

fn an_archived_payout_still_goes_back(w: World) {
    let key = w.opened();
    let now = let_the_rent_run_out(&w, &key);
    w.expire(&key).unwrap();
    // The network's minimum TTL shows that the entry was restored.
    assert_eq!(w.entry(&key), (w.terms().stored(expired_state(now)), now + MIN_TTL - 1));
    assert_eq!(w.balance(&w.recovery), AMOUNT);
}

fn an_archived_payout_can_still_be_swept(w: World) {
    let key = w.open(&Terms { expiry: u32::MAX, ..w.terms() }).unwrap();
    let now = let_the_rent_run_out(&w, &key);
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.entry(&key).1, now + MIN_TTL - 1);
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn an_archived_id_cannot_be_opened_again(w: World) {
    let key = w.opened_beside_another();
    let signature = w.sign(&key, &w.recipient);
    w.sweep_with(&key, &w.recipient, &signature).unwrap();
    let now = let_the_rent_run_out(&w, &key);

    assert_eq!(w.open(&Terms { expiry: now + DAY, ..w.terms() }), Err(ALREADY_OPENED));
    assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(ALREADY_SETTLED));
    assert_eq!((w.balance(&w.recipient), w.balance(&w.escrow)), (AMOUNT, AMOUNT));
}
