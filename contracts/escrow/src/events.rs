//! An event's topics are its name in snake case and the payout's key. Its data is a map of the other fields.

use soroban_sdk::{Address, BytesN, MuxedAddress, contractevent};

#[contractevent]
pub struct AccountCreated {
    #[topic]
    pub payout: BytesN<32>,
    pub creator: Address,
    pub expiry_ledger: u32,
}

#[contractevent]
pub struct PaymentReceived {
    #[topic]
    pub payout: BytesN<32>,
    pub amount: i128,
    pub asset: Address,
}

#[contractevent]
pub struct SweepExecuted {
    #[topic]
    pub payout: BytesN<32>,
    pub destination: MuxedAddress,
    pub amount: i128,
    pub asset: Address,
}

#[contractevent]
pub struct AccountExpired {
    #[topic]
    pub payout: BytesN<32>,
    pub recovery_address: Address,
    pub amount_returned: i128,
}
