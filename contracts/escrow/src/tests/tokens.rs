//! Lumens, an issuer's powers, and tokens that misbehave.

use soroban_sdk::xdr::{Asset, ContractEventBody, ScAddress, ScErrorCode, ScErrorType, ScVal};
use soroban_sdk::{Address, BytesN, Env, Error, contract, contractimpl, symbol_short};

use super::accounts::{Account, LUMEN, STARTING_LUMENS, deploy_token};
use super::wire::*;
use super::world::*;

on_both_builds!(
    holds_lumens_beside_another_asset,
    lumens_create_the_destination_if_they_cover_its_reserve,
    an_issuer_can_be_creator_and_recovery_address,
    a_freeze_delays_a_payout,
    a_clawback_falls_on_the_last_payout_to_settle,
    diagnostics_tell_the_tokens_error_from_the_escrows,
    a_gift_changes_no_payout,
    refuses_a_token_that_delivers_less,
    a_token_cannot_call_back_in,
);

fn holds_lumens_beside_another_asset(w: World) {
    w.opened();
    let lumens = deploy_token(&w.env, Asset::Native);
    let key = w.open(&Terms { id: [2; 32], asset: lumens.clone(), amount: 70, ..w.terms() }).unwrap();
    assert_eq!(w.balance_in(&lumens, &w.escrow), 70);
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.balance_in(&lumens, &w.recipient), STARTING_LUMENS + 70);
    w.assert_still_open(&w.terms());
}

fn lumens_create_the_destination_if_they_cover_its_reserve(w: World) {
    let (asset, newcomer) = (deploy_token(&w.env, Asset::Native), Account::unfunded(20).address);
    let too_little = Terms { asset, amount: LUMEN - 1, ..w.terms() };
    assert!(w.sweep(&w.open(&too_little).unwrap(), &newcomer).is_err());
    w.assert_still_open(&too_little);

    let enough = Terms { id: [2; 32], amount: LUMEN, ..too_little };
    w.sweep(&w.open(&enough).unwrap(), &newcomer).unwrap();
    assert_eq!(w.balance_in(&enough.asset, &newcomer), LUMEN);
}

fn an_issuer_can_be_creator_and_recovery_address(w: World) {
    let terms = Terms { creator: w.issuer.address.clone(), recovery: w.issuer.address.clone(), ..w.terms() };
    let key = w.open_as(&w.issuer, &terms).unwrap();
    w.assert_still_open(&terms);
    w.go_to(EXPIRY);
    w.expire(&key).unwrap();
    assert_eq!(w.balance(&w.escrow), 0);
}

fn as_issuer(w: &World, function: &str, argument: ScVal) {
    let call = call(&w.asset, function, &[address(&w.escrow), argument]);
    w.invoke(call.clone(), &[w.issuer.authorize(&w.env, tree(call, &[]))]).unwrap();
}

fn a_freeze_delays_a_payout(w: World) {
    let key = w.opened();
    as_issuer(&w, "set_authorized", false.into());
    assert_eq!(w.sweep(&key, &w.recipient), Err(TOKEN_FROZEN));
    w.assert_still_open(&w.terms());

    as_issuer(&w, "set_authorized", true.into());
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn a_clawback_falls_on_the_last_payout_to_settle(w: World) {
    let (first, last) = (w.opened(), w.open(&Terms { id: [2; 32], ..w.terms() }).unwrap());
    as_issuer(&w, "clawback", 1_i128.into());
    w.sweep(&first, &w.recipient).unwrap();
    assert_eq!(w.sweep(&last, &w.recipient), Err(TOKEN_BALANCE_TOO_LOW));

    as_issuer(&w, "mint", 1_i128.into());
    w.sweep(&last, &w.recipient).unwrap();
    assert_eq!(w.balance(&w.recipient), 2 * AMOUNT);
}

/// The contract that published the last call's first `error` diagnostic.
fn first_to_fail(w: &World) -> ScAddress {
    let mut events = w.env.host().get_diagnostic_events().unwrap().0.into_iter().map(|event| event.event);
    let error = events.find(|event| {
        let ContractEventBody::V0(body) = &event.body;
        body.topics.first() == Some(&symbol("error"))
    });
    ScAddress::Contract(error.unwrap().contract_id.unwrap())
}

fn diagnostics_tell_the_tokens_error_from_the_escrows(mut w: World) {
    let key = w.opened();
    as_issuer(&w, "clawback", 1_i128.into());
    assert_eq!(w.sweep(&key, &w.recipient), Err(TOKEN_BALANCE_TOO_LOW));
    assert_eq!(first_to_fail(&w), w.asset);

    w.valid_until = 0;
    assert_eq!(w.sweep(&key, &w.recipient), Err(SIGNATURE_EXPIRED));
    assert_eq!(first_to_fail(&w), w.escrow);
}

fn a_gift_changes_no_payout(w: World) {
    as_issuer(&w, "mint", 40_i128.into());
    w.sweep(&w.opened(), &w.recipient).unwrap();
    assert_eq!((w.balance(&w.recipient), w.balance(&w.escrow)), (AMOUNT, 40));
}

/// Credits a transfer less a fee, and tries to expire a payout while it does, if told to.
#[contract]
struct OddToken;

#[contractimpl]
impl OddToken {
    pub fn charge(env: Env, fee: i128) {
        env.storage().instance().set(&symbol_short!("fee"), &fee);
    }

    pub fn call_back(env: Env, payout: BytesN<32>) {
        env.storage().instance().set(&symbol_short!("payout"), &payout);
    }

    pub fn balance(env: Env, holder: Address) -> i128 {
        env.storage().instance().get(&holder).unwrap_or(0)
    }

    pub fn transfer(env: Env, from: Address, to: Address, amount: i128) {
        let storage = env.storage().instance();
        if let Some(payout) = storage.get(&symbol_short!("payout")) {
            crate::EscrowClient::new(&env, &from).expire(&payout);
        }
        let fee: i128 = storage.get(&symbol_short!("fee")).unwrap_or(0);
        storage.set(&from, &(Self::balance(env.clone(), from.clone()) - amount));
        storage.set(&to, &(Self::balance(env.clone(), to.clone()) + amount - fee));
    }
}

fn odd_terms(w: &World) -> Terms {
    Terms { asset: w.env.register(OddToken, ()).into(), ..w.terms() }
}

fn refuses_a_token_that_delivers_less(w: World) {
    let terms = odd_terms(&w);
    // What the escrow already holds must not hide the shortfall.
    w.open(&terms).unwrap();
    for fee in [1, AMOUNT, AMOUNT + 1] {
        w.invoke(call(&terms.asset, "charge", &[fee.into()]), &[]).unwrap();
        assert_eq!(w.open(&Terms { id: [2; 32], ..terms.clone() }), Err(SHORT_PAYMENT));
    }
    w.assert_still_open(&terms);
}

fn a_token_cannot_call_back_in(w: World) {
    let terms = odd_terms(&w);
    let key = w.open(&terms).unwrap();
    w.invoke(call(&terms.asset, "call_back", &[bytes(&key)]), &[]).unwrap();
    w.go_to(EXPIRY);
    let reentry = Error::from_type_and_code(ScErrorType::Context, ScErrorCode::InvalidAction);
    assert_eq!(w.expire(&key), Err(reentry));
    w.assert_still_open(&terms);
}
