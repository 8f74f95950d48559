//! Holds payouts until the claim key names a destination, or until they expire.
//!
//! There is no admin and no upgrade: `sweep` and `expire` are the only ways out for the money.
#![cfg_attr(not(test), no_std)]

mod events;
mod payout;
mod storage;
#[cfg(test)]
mod tests;

use soroban_sdk::{
    Address, Bytes, BytesN, Env, MuxedAddress, Symbol, contract, contractimpl, token::TokenClient, xdr::ToXdr,
};

use events::{AccountCreated, AccountExpired, PaymentReceived, SweepExecuted};
pub use payout::{Error, Payout, State};

#[contract]
pub struct Escrow;

#[contractimpl]
impl Escrow {
    /// Takes the amount from the creator, and returns the payout's key.
    #[allow(clippy::too_many_arguments)] // A wallet shows them one by one to whoever authorizes the call.
    pub fn open(
        env: Env,
        creator: Address,
        id: BytesN<32>,
        asset: Address,
        amount: i128,
        claim_key: BytesN<32>,
        recovery_address: Address,
        expiry_ledger: u32,
    ) -> Result<BytesN<32>, Error> {
        if asset == env.current_contract_address() {
            return Err(Error::BadAddress);
        }
        check_party(&env, &creator, &asset)?;
        check_party(&env, &recovery_address, &asset)?;
        creator.require_auth();

        // Before the expiry is checked, so that a repeated call learns of the payout however late it comes.
        let key = payout_key(&env, &creator, &id);
        if storage::has(&env, &key) {
            return Err(Error::AlreadyOpened);
        }
        if amount <= 0 {
            return Err(Error::BadAmount);
        }
        if has_come(&env, expiry_ledger) {
            return Err(Error::BadExpiry);
        }

        let payout = Payout { asset, amount, claim_key, recovery_address, expiry_ledger, state: State::Open };
        storage::write(&env, &key, &payout);
        storage::keep_past_expiry(&env, &key, expiry_ledger);
        collect(&env, &creator, &payout)?;

        AccountCreated { payout: key.clone(), creator, expiry_ledger }.publish(&env);
        PaymentReceived { payout: key.clone(), amount, asset: payout.asset }.publish(&env);
        Ok(key)
    }

    /// Before the expiry ledger, pays the destination that the claim key signed. `valid_until` is Unix seconds.
    pub fn sweep(
        env: Env,
        payout: BytesN<32>,
        destination: MuxedAddress,
        valid_until: u64,
        signature: BytesN<64>,
    ) -> Result<(), Error> {
        let key = payout;
        let mut payout = read_open(&env, &key)?;
        if has_come(&env, payout.expiry_ledger) {
            return Err(Error::Expired);
        }
        // A failed transaction publishes its signature, which must not stay usable once its signer has moved on.
        if env.ledger().timestamp() > valid_until {
            return Err(Error::SignatureExpired);
        }
        check_party(&env, &destination.address(), &payout.asset)?;
        let message = sweep_message(&env, &key, &destination, valid_until);
        // Traps on a bad signature. The host verifies strictly, so nothing passes for a key of small order.
        env.crypto().ed25519_verify(&payout.claim_key, &message, &signature);

        payout.state = State::Swept(destination.address(), destination.id(), env.ledger().sequence());
        settle(&env, &key, &payout, &destination);

        SweepExecuted { payout: key, destination, amount: payout.amount, asset: payout.asset }.publish(&env);
        Ok(())
    }

    /// From the expiry ledger on, pays the recovery address. Anyone may call it.
    pub fn expire(env: Env, payout: BytesN<32>) -> Result<(), Error> {
        let key = payout;
        let mut payout = read_open(&env, &key)?;
        if !has_come(&env, payout.expiry_ledger) {
            return Err(Error::NotYetExpired);
        }

        payout.state = State::Expired(env.ledger().sequence());
        settle(&env, &key, &payout, &MuxedAddress::from(&payout.recovery_address));

        let Payout { recovery_address, amount, .. } = payout;
        AccountExpired { payout: key, recovery_address, amount_returned: amount }.publish(&env);
        Ok(())
    }

    /// Returns the payout, open or settled.
    pub fn get(env: Env, payout: BytesN<32>) -> Option<Payout> {
        storage::read(&env, &payout)
    }
}

/// The creator is part of the key, so that nobody can take another creator's id.
fn payout_key(env: &Env, creator: &Address, id: &BytesN<32>) -> BytesN<32> {
    env.crypto().sha256(&(creator.clone(), id.clone()).to_xdr(env)).into()
}

/// What the claim key signs. A key names one payout for ever, so the message needs no nonce.
fn sweep_message(env: &Env, key: &BytesN<32>, destination: &MuxedAddress, valid_until: u64) -> Bytes {
    let purpose = Symbol::new(env, "bridgelet_sweep");
    let network = env.ledger().network_id();
    (purpose, network, env.current_contract_address(), key.clone(), destination.clone(), valid_until)
        .to_xdr(env)
}

fn has_come(env: &Env, ledger: u32) -> bool {
    env.ledger().sequence() >= ledger
}

/// Money sent to this contract or to the token's own could never be moved again.
fn check_party(env: &Env, party: &Address, asset: &Address) -> Result<(), Error> {
    if *party == env.current_contract_address() || party == asset {
        return Err(Error::BadAddress);
    }
    Ok(())
}

fn read_open(env: &Env, key: &BytesN<32>) -> Result<Payout, Error> {
    let payout = storage::read(env, key).ok_or(Error::NotFound)?;
    match payout.state {
        State::Open => Ok(payout),
        State::Swept(..) | State::Expired(_) => Err(Error::AlreadySettled),
    }
}

/// Payouts in one asset share one balance, so one that came in short would be paid out of the others.
fn collect(env: &Env, creator: &Address, payout: &Payout) -> Result<(), Error> {
    let token = TokenClient::new(env, &payout.asset);
    let escrow = env.current_contract_address();
    let before = token.balance(&escrow);
    token.transfer(creator, &escrow, &payout.amount);
    match token.balance(&escrow).checked_sub(before) {
        Some(received) if received >= payout.amount => Ok(()),
        _ => Err(Error::ShortPayment),
    }
}

/// Records the outcome, then pays. If the transfer fails, the host undoes both and the payout stays open.
fn settle(env: &Env, key: &BytesN<32>, payout: &Payout, to: &MuxedAddress) {
    storage::write(env, key, payout);
    TokenClient::new(env, &payout.asset).transfer(&env.current_contract_address(), to, &payout.amount);
}
