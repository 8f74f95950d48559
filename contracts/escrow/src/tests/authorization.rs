use soroban_sdk::xdr::{ScAddress, SorobanAuthorizationEntry, SorobanCredentials};

use super::wire::*;
use super::world::*;

on_both_builds!(
    open_needs_the_creator,
    open_refuses_another_accounts_signature,
    the_transfer_alone_does_not_authorize_open,
    open_alone_does_not_authorize_the_transfer,
    the_creator_signs_every_term,
    the_transactions_source_can_be_the_creator,
    nobody_opens_a_payout_with_the_escrows_own_money,
    the_token_cannot_be_the_creator,
    nobody_transfers_the_escrows_money_directly,
);

fn open_needs_the_creator(w: World) {
    assert_eq!(w.invoke(w.terms().open_call(&w.escrow), &[]), Err(UNAUTHORIZED));
    assert_eq!(w.open_as(&w.stranger, &w.terms()), Err(UNAUTHORIZED));
    w.assert_nothing_opened();
}

fn open_refuses_another_accounts_signature(w: World) {
    let terms = w.terms();
    let forged = w.stranger.authorize_as(&w.env, &terms.creator, terms.authorized_calls(&w.escrow));
    assert_eq!(w.invoke(terms.open_call(&w.escrow), &[forged]), Err(UNAUTHORIZED));
    w.assert_nothing_opened();
}

fn the_transfer_alone_does_not_authorize_open(w: World) {
    let auth = w.creator.authorize(&w.env, tree(w.terms().transfer_call(&w.escrow), &[]));
    assert_eq!(w.invoke(w.terms().open_call(&w.escrow), &[auth]), Err(UNAUTHORIZED));
    w.assert_nothing_opened();
}

fn open_alone_does_not_authorize_the_transfer(w: World) {
    let auth = w.creator.authorize(&w.env, tree(w.terms().open_call(&w.escrow), &[]));
    assert_eq!(w.invoke(w.terms().open_call(&w.escrow), &[auth]), Err(UNAUTHORIZED));
    w.assert_nothing_opened();
}

fn the_creator_signs_every_term(w: World) {
    let auth = [w.creator.authorize(&w.env, w.terms().authorized_calls(&w.escrow))];
    for changed in [
        Terms { id: [2; 32], ..w.terms() },
        Terms { asset: w.stranger.issue(&w.env), ..w.terms() },
        Terms { amount: AMOUNT + 1, ..w.terms() },
        Terms { claim_key: [3; 32], ..w.terms() },
        Terms { recovery: w.stranger.address.clone(), ..w.terms() },
        Terms { expiry: START + 1, ..w.terms() },
    ] {
        assert_eq!(w.invoke(changed.open_call(&w.escrow), &auth), Err(UNAUTHORIZED));
    }
    w.invoke(w.terms().open_call(&w.escrow), &auth).unwrap();
    w.assert_still_open(&w.terms());
}

fn the_transactions_source_can_be_the_creator(w: World) {
    let ScAddress::Account(source) = w.creator.address.clone() else { unreachable!() };
    w.env.host().set_source_account(source).unwrap();
    let auth = SorobanAuthorizationEntry {
        credentials: SorobanCredentials::SourceAccount,
        root_invocation: w.terms().authorized_calls(&w.escrow),
    };
    w.invoke(w.terms().open_call(&w.escrow), &[auth]).unwrap();
    w.assert_still_open(&w.terms());
}

fn nobody_opens_a_payout_with_the_escrows_own_money(w: World) {
    w.opened();
    let terms = Terms { creator: w.escrow.clone(), ..w.terms() };
    assert_eq!(w.invoke(terms.open_call(&w.escrow), &[]), Err(BAD_ADDRESS));
    w.assert_still_open(&w.terms());
}

fn the_token_cannot_be_the_creator(w: World) {
    let terms = Terms { creator: w.asset.clone(), ..w.terms() };
    assert_eq!(w.invoke(terms.open_call(&w.escrow), &[]), Err(BAD_ADDRESS));
    w.assert_nothing_opened();
}

fn nobody_transfers_the_escrows_money_directly(w: World) {
    w.opened();
    let transfer =
        call(&w.asset, "transfer", &[address(&w.escrow), address(&w.creator.address), AMOUNT.into()]);
    let auth = w.creator.authorize_as(&w.env, &w.escrow, tree(transfer.clone(), &[]));
    assert_eq!(w.invoke(transfer, &[auth]), Err(UNAUTHORIZED));
    w.assert_still_open(&w.terms());
}
