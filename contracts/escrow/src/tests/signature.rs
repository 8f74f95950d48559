use ed25519_dalek::{Signature, Signer, SigningKey, Verifier, VerifyingKey};
use soroban_sdk::testutils::Ledger;
use soroban_sdk::xdr::ScAddress;

use super::accounts::Account;
use super::wire::*;
use super::world::*;

on_both_builds!(
    binds_the_claim_key,
    binds_the_destination,
    binds_the_mux_id,
    binds_the_payout,
    binds_the_creator,
    binds_the_contract,
    binds_the_network,
    binds_the_deadline,
    works_in_the_second_of_its_deadline,
    is_void_after_its_deadline,
    a_deadline_of_zero_has_passed,
    a_far_deadline_does_not_outlast_the_payout,
    one_seen_in_a_failed_call_lapses_and_a_new_one_pays,
    refuses_a_damaged_signature,
    a_weak_claim_key_lets_nobody_sweep,
    agrees_with_the_published_vector,
);

fn binds_the_claim_key(w: World) {
    let key = w.opened();
    let message = w.message(&key, &w.recipient);
    let signature = SigningKey::from_bytes(&[8; 32]).sign(&message).to_bytes();
    assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(BAD_SIGNATURE));
    w.assert_still_open(&w.terms());
}

fn binds_the_destination(w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &w.recipient);
    for other in [w.stranger.address.clone(), contract_address(0xaa), muxed(&w.recipient, 0)] {
        assert_eq!(w.sweep_with(&key, &other, &signature), Err(BAD_SIGNATURE));
    }
    w.assert_still_open(&w.terms());
}

fn binds_the_mux_id(w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &muxed(&w.recipient, 7));
    for other in [muxed(&w.recipient, 8), muxed(&w.stranger.address, 7), w.recipient.clone()] {
        assert_eq!(w.sweep_with(&key, &other, &signature), Err(BAD_SIGNATURE));
    }
    w.assert_still_open(&w.terms());
}

fn binds_the_payout(w: World) {
    let key = w.opened();
    let sibling = w.open(&Terms { id: [2; 32], ..w.terms() }).unwrap();
    assert_eq!(w.sweep_with(&sibling, &w.recipient, &w.sign(&key, &w.recipient)), Err(BAD_SIGNATURE));
    assert_eq!(w.balance(&w.escrow), 2 * AMOUNT);
}

fn binds_the_creator(w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &w.recipient);
    w.sweep_with(&key, &w.recipient, &signature).unwrap();

    let same_id_and_claim_key = Terms { creator: w.stranger.address.clone(), ..w.terms() };
    let twin = w.open_as(&w.stranger, &same_id_and_claim_key).unwrap();
    assert_eq!(w.sweep_with(&twin, &w.recipient, &signature), Err(BAD_SIGNATURE));
    w.assert_still_open(&same_id_and_claim_key);
}

fn binds_the_contract(mut w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &w.recipient);

    w.escrow = contract_address(0xe6);
    w.deploy_escrow(&w.escrow);
    assert_eq!(w.opened(), key);
    assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(BAD_SIGNATURE));
    w.assert_still_open(&w.terms());
}

fn binds_the_network(w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &w.recipient);
    w.env.ledger().set_network_id(sha256(b"Another network"));
    assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(BAD_SIGNATURE));
    w.assert_still_open(&w.terms());
}

fn binds_the_deadline(mut w: World) {
    let key = w.opened();
    let signature = w.sign(&key, &w.recipient);
    for other in [w.valid_until - 1, w.valid_until + 1, w.valid_until + (1 << 32), u64::MAX] {
        w.valid_until = other;
        assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(BAD_SIGNATURE));
    }
    w.assert_still_open(&w.terms());
}

fn works_in_the_second_of_its_deadline(w: World) {
    let key = w.opened();
    w.env.ledger().set_timestamp(w.valid_until);
    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}

fn is_void_after_its_deadline(w: World) {
    let key = w.opened();
    w.env.ledger().set_timestamp(w.valid_until + 1);
    assert_eq!(w.sweep(&key, &w.recipient), Err(SIGNATURE_EXPIRED));
    w.assert_still_open(&w.terms());
}

/// In a transaction's time bounds, zero means no limit. Here it does not.
fn a_deadline_of_zero_has_passed(mut w: World) {
    w.valid_until = 0;
    assert_eq!(w.sweep(&w.opened(), &w.recipient), Err(SIGNATURE_EXPIRED));
    w.assert_still_open(&w.terms());
}

fn a_far_deadline_does_not_outlast_the_payout(mut w: World) {
    let (early, late) = (w.opened(), w.open(&Terms { id: [2; 32], ..w.terms() }).unwrap());
    w.valid_until = u64::MAX;
    w.sweep(&early, &w.recipient).unwrap();
    w.go_to(EXPIRY);
    assert_eq!(w.sweep(&late, &w.recipient), Err(EXPIRED));
    assert_eq!((w.balance(&w.recipient), w.balance(&w.escrow)), (AMOUNT, AMOUNT));
}

fn one_seen_in_a_failed_call_lapses_and_a_new_one_pays(mut w: World) {
    let (key, first_choice) = (w.opened(), Account::create(&w.env, 20));
    let seen = w.sign(&key, &first_choice.address);
    assert_eq!(w.sweep_with(&key, &first_choice.address, &seen), Err(TOKEN_NO_TRUSTLINE));

    first_choice.trust(&w.env, &w.issuer, 0);
    w.env.ledger().set_timestamp(w.valid_until + 1);
    assert_eq!(w.sweep_with(&key, &first_choice.address, &seen), Err(SIGNATURE_EXPIRED));
    w.valid_until += 60;
    assert_eq!(w.sweep_with(&key, &first_choice.address, &seen), Err(BAD_SIGNATURE));

    w.sweep(&key, &w.recipient).unwrap();
    assert_eq!((w.balance(&first_choice.address), w.balance(&w.recipient)), (0, AMOUNT));
}

fn refuses_a_damaged_signature(w: World) {
    let key = w.opened();
    for byte in [0, 31, 32, 63] {
        let mut signature = w.sign(&key, &w.recipient);
        signature[byte] ^= 1;
        assert_eq!(w.sweep_with(&key, &w.recipient, &signature), Err(BAD_SIGNATURE));
    }
    assert_eq!(w.sweep_with(&key, &w.recipient, &[0; 64]), Err(BAD_SIGNATURE));
    assert!(w.sweep_with(&key, &w.recipient, &w.sign(&key, &w.recipient)[..63]).is_err());
    w.assert_still_open(&w.terms());
}

fn a_weak_claim_key_lets_nobody_sweep(w: World) {
    // With R the neutral point and s zero, a lax verifier passes one message in n for a key of order n.
    let mut forgery = [0; 64];
    forgery[0] = 1;
    let neutral_point: [u8; 32] = forgery[..32].try_into().unwrap();
    let point_of_order_four = [0; 32];

    for claim_key in [neutral_point, point_of_order_four] {
        let terms = Terms { id: claim_key, claim_key, expiry: w.env.ledger().sequence() + 1, ..w.terms() };
        let key = w.open(&terms).unwrap();
        let fools_a_lax_verifier = |destination: &ScAddress| {
            let message = w.message(&key, destination);
            VerifyingKey::from_bytes(&claim_key)
                .unwrap()
                .verify(&message, &Signature::from_bytes(&forgery))
                .is_ok()
        };
        let destination = (0..100).map(contract_address).find(fools_a_lax_verifier).unwrap();
        assert_eq!(w.sweep_with(&key, &destination, &forgery), Err(BAD_SIGNATURE));

        w.go_to(terms.expiry);
        w.expire(&key).unwrap();
    }
    assert_eq!(w.balance(&w.recovery), 2 * AMOUNT);
}

fn agrees_with_the_published_vector(mut w: World) {
    let vector: serde_json::Value = serde_json::from_str(include_str!("../../test-vector.json")).unwrap();
    let text = |field: &str| vector[field].as_str().unwrap();
    let binary = |field: &str| hex::decode(text(field)).unwrap();
    let strkey = |field: &str| text(field).parse::<ScAddress>().unwrap();

    w.env.ledger().set_network_id(sha256(text("network_passphrase").as_bytes()));
    w.escrow = strkey("contract");
    w.valid_until = vector["valid_until"].as_u64().unwrap();
    w.deploy_escrow(&w.escrow);
    w.claim_key = SigningKey::from_bytes(&binary("claim_seed").try_into().unwrap());
    let terms = Terms { creator: strkey("creator"), id: binary("id").try_into().unwrap(), ..w.terms() };
    assert_eq!(terms.claim_key.to_vec(), binary("claim_key"));

    let (key, destination) = (w.open(&terms).unwrap(), strkey("destination"));
    assert_eq!(key.to_vec(), binary("payout"));
    assert_eq!(w.message(&key, &destination), binary("message"));
    w.sweep_with(&key, &destination, &binary("signature")).unwrap();
    assert_eq!(w.balance(&w.recipient), AMOUNT);
}
