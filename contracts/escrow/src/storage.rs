//! One persistent entry a payout, never removed. When its rent runs out the network archives it, and any call
//! that touches it must restore it first, so an archived payout never reads as absent.

use soroban_sdk::{BytesN, Env};

use crate::Payout;

/// At five seconds a ledger.
const HOUR: u32 = 720;
/// How long after the expiry `expire` still needs no restoring.
const MARGIN: u32 = 30 * 24 * HOUR;
/// The code's rent is hundreds of times a payout's, so no single `open` pays for more of it than this.
const MAX_CODE_EXTENSION: u32 = HOUR;

pub fn has(env: &Env, key: &BytesN<32>) -> bool {
    env.storage().persistent().has(key)
}

pub fn read(env: &Env, key: &BytesN<32>) -> Option<Payout> {
    env.storage().persistent().get(key)
}

pub fn write(env: &Env, key: &BytesN<32>, payout: &Payout) {
    env.storage().persistent().set(key, payout);
}

/// Keeps the payout and the contract's instance live until the margin ends, and moves the code towards that.
///
/// The target is a fixed ledger, not a distance from the current one. Short of the network's maximum TTL, a
/// call applied later than it was simulated therefore owes no more rent than the simulation said.
pub fn keep_past_expiry(env: &Env, key: &BytesN<32>, expiry_ledger: u32) {
    let wanted = expiry_ledger.saturating_add(MARGIN).saturating_sub(env.ledger().sequence());
    let ttl = wanted.min(env.storage().max_ttl());
    let escrow = env.current_contract_address();
    env.storage().persistent().extend_ttl(key, ttl, ttl);
    env.deployer().extend_ttl_for_contract_instance(escrow.clone(), ttl, ttl);
    env.deployer().extend_ttl_for_code_with_limits(escrow, ttl, 0, MAX_CODE_EXTENSION);
}
