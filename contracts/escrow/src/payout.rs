//! What the contract stores, and why it refuses a call.

use soroban_sdk::{Address, BytesN, contracterror, contracttype};

#[contracttype]
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Payout {
    pub asset: Address,
    pub amount: i128,
    pub claim_key: BytesN<32>,
    pub recovery_address: Address,
    pub expiry_ledger: u32,
    pub state: State,
}

#[contracttype]
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum State {
    Open,
    /// The destination, its mux id, and the ledger.
    Swept(Address, Option<u64>, u32),
    /// The ledger.
    Expired(u32),
}

#[contracterror]
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[repr(u32)]
pub enum Error {
    AlreadyOpened = 1,
    NotFound = 2,
    AlreadySettled = 3,
    Expired = 4,
    NotYetExpired = 5,
    BadAmount = 6,
    BadExpiry = 7,
    BadAddress = 8,
    ShortPayment = 9,
    SignatureExpired = 10,
}
