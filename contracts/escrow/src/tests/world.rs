//! A ledger with the escrow, a real token and a few accounts. Calls enter the host as a transaction's do, and
//! no authorization is mocked.

use std::rc::Rc;

use crate::Escrow;
use ed25519_dalek::{Signer, SigningKey};
use soroban_sdk::testutils::{EnvTestConfig, Events, Ledger};
use soroban_sdk::xdr::{
    ContractDataDurability, ContractEventBody, HostFunction, InvokeContractArgs, LedgerEntryData, LedgerKey,
    LedgerKeyContractData, ScAddress, ScErrorCode, ScErrorType, ScVal, SorobanAuthorizationEntry,
};
use soroban_sdk::{Address, Env, Error, TryFromVal};

use super::accounts::Account;
use super::wire::{self, Key, Terms, address, bytes, call, open_state};

pub const DAY: u32 = 17_280;
pub const START: u32 = 1_000_000;
pub const EXPIRY: u32 = START + 7 * DAY;
pub const START_TIME: u64 = 1_800_000_000;
pub const MAX_TTL: u32 = 180 * DAY;
pub const MIN_TTL: u32 = 4096;
pub const FUNDS: i128 = 1_000_000;
pub const AMOUNT: i128 = 2_500;

// The numbers are the interface, so they are not taken from the contract's enum.
pub const ALREADY_OPENED: Error = Error::from_contract_error(1);
pub const NOT_FOUND: Error = Error::from_contract_error(2);
pub const ALREADY_SETTLED: Error = Error::from_contract_error(3);
pub const EXPIRED: Error = Error::from_contract_error(4);
pub const NOT_YET_EXPIRED: Error = Error::from_contract_error(5);
pub const BAD_AMOUNT: Error = Error::from_contract_error(6);
pub const BAD_EXPIRY: Error = Error::from_contract_error(7);
pub const BAD_ADDRESS: Error = Error::from_contract_error(8);
pub const SHORT_PAYMENT: Error = Error::from_contract_error(9);
pub const SIGNATURE_EXPIRED: Error = Error::from_contract_error(10);
// A token's errors pass through the escrow with their own numbers, which overlap those above.
pub const TOKEN_BALANCE_TOO_LOW: Error = Error::from_contract_error(10);
pub const TOKEN_FROZEN: Error = Error::from_contract_error(11);
pub const TOKEN_NO_TRUSTLINE: Error = Error::from_contract_error(13);
pub const BAD_SIGNATURE: Error = Error::from_type_and_code(ScErrorType::Crypto, ScErrorCode::InvalidInput);
pub const UNAUTHORIZED: Error = Error::from_type_and_code(ScErrorType::Auth, ScErrorCode::InvalidAction);

#[derive(Clone, Copy)]
pub enum Build {
    Native,
    Wasm,
}

pub fn built_wasm() -> Vec<u8> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/target/wasm32v1-none/release/bridgelet_escrow.wasm");
    std::fs::read(path)
        .unwrap_or_else(|error| panic!("{path}: {error}. Run `npm run build:contracts` first."))
}

pub struct World {
    pub env: Env,
    build: Build,
    pub escrow: ScAddress,
    pub asset: ScAddress,
    pub claim_key: SigningKey,
    /// The deadline that `sign` signs and `sweep_with` sends.
    pub valid_until: u64,
    pub issuer: Account,
    pub creator: Account,
    pub stranger: Account,
    pub recipient: ScAddress,
    pub recovery: ScAddress,
}

impl World {
    pub fn new(build: Build) -> Self {
        let env = Env::new_with_config(EnvTestConfig { capture_snapshot_at_drop: false });
        env.ledger().with_mut(|ledger| {
            ledger.sequence_number = START;
            ledger.timestamp = START_TIME;
            ledger.network_id = wire::sha256(b"The network under test");
            ledger.base_reserve = 5_000_000;
            ledger.min_persistent_entry_ttl = MIN_TTL;
            ledger.max_entry_ttl = MAX_TTL;
        });
        let issuer = Account::create(&env, 1);
        let holder = |seed, balance| {
            let account = Account::create(&env, seed);
            account.trust(&env, &issuer, balance);
            account
        };
        let world = Self {
            build,
            escrow: wire::contract_address(0xe5),
            asset: issuer.issue(&env),
            claim_key: SigningKey::from_bytes(&[9; 32]),
            valid_until: START_TIME + 60,
            creator: holder(2, FUNDS),
            stranger: holder(3, FUNDS),
            recipient: holder(4, 0).address,
            recovery: holder(5, 0).address,
            issuer,
            env,
        };
        world.deploy_escrow(&world.escrow);
        world
    }

    pub fn deploy_escrow(&self, at: &ScAddress) {
        let at = self.sdk_address(at);
        match self.build {
            Build::Native => self.env.register_at(&at, Escrow, ()),
            Build::Wasm => self.env.register_at(&at, built_wasm().as_slice(), ()),
        };
    }

    pub fn sdk_address(&self, address: &ScAddress) -> Address {
        Address::try_from_val(&self.env, address).unwrap()
    }

    pub fn go_to(&self, ledger: u32) {
        self.env.ledger().set_sequence_number(ledger);
    }

    pub fn network(&self) -> [u8; 32] {
        self.env.ledger().network_id().to_array()
    }

    pub fn invoke(
        &self,
        call: InvokeContractArgs,
        auth: &[SorobanAuthorizationEntry],
    ) -> Result<ScVal, Error> {
        self.env.set_auths(auth);
        self.env.host().invoke_function(HostFunction::InvokeContract(call)).map_err(|failure| failure.error)
    }

    pub fn terms(&self) -> Terms {
        Terms {
            creator: self.creator.address.clone(),
            id: [1; 32],
            asset: self.asset.clone(),
            amount: AMOUNT,
            claim_key: self.claim_key.verifying_key().to_bytes(),
            recovery: self.recovery.clone(),
            expiry: EXPIRY,
        }
    }

    pub fn open_as(&self, signer: &Account, terms: &Terms) -> Result<Key, Error> {
        let auth = signer.authorize(&self.env, terms.authorized_calls(&self.escrow));
        let ScVal::Bytes(key) = self.invoke(terms.open_call(&self.escrow), &[auth])? else {
            panic!("not a key")
        };
        Ok(key.as_slice().try_into().unwrap())
    }

    pub fn open(&self, terms: &Terms) -> Result<Key, Error> {
        self.open_as(&self.creator, terms)
    }

    /// Opens the usual payout.
    pub fn opened(&self) -> Key {
        self.open(&self.terms()).unwrap()
    }

    /// Opens the usual payout beside another, so that the escrow could afford to pay it twice.
    pub fn opened_beside_another(&self) -> Key {
        self.open(&Terms { id: [0xff; 32], ..self.terms() }).unwrap();
        self.opened()
    }

    pub fn message(&self, key: &Key, destination: &ScAddress) -> Vec<u8> {
        wire::sweep_message(&self.network(), &self.escrow, key, destination, self.valid_until)
    }

    pub fn sign(&self, key: &Key, destination: &ScAddress) -> [u8; 64] {
        self.claim_key.sign(&self.message(key, destination)).to_bytes()
    }

    pub fn sweep_with(&self, key: &Key, destination: &ScAddress, signature: &[u8]) -> Result<(), Error> {
        let args = [bytes(key), address(destination), ScVal::U64(self.valid_until), bytes(signature)];
        self.invoke(call(&self.escrow, "sweep", &args), &[]).map(drop)
    }

    pub fn sweep(&self, key: &Key, destination: &ScAddress) -> Result<(), Error> {
        self.sweep_with(key, destination, &self.sign(key, destination))
    }

    pub fn expire(&self, key: &Key) -> Result<(), Error> {
        self.invoke(call(&self.escrow, "expire", &[bytes(key)]), &[]).map(drop)
    }

    pub fn get(&self, key: &Key) -> ScVal {
        self.invoke(call(&self.escrow, "get", &[bytes(key)]), &[]).unwrap()
    }

    pub fn balance_in(&self, asset: &ScAddress, holder: &ScAddress) -> i128 {
        self.invoke(call(asset, "balance", &[address(holder)]), &[]).unwrap().try_into().unwrap()
    }

    pub fn balance(&self, holder: &ScAddress) -> i128 {
        self.balance_in(&self.asset, holder)
    }

    /// The topics and data of the events that a contract published in the last call.
    pub fn events_of(&self, contract: &ScAddress) -> Vec<(Vec<ScVal>, ScVal)> {
        let published = self.env.events().all().filter_by_contract(&self.sdk_address(contract));
        let bodies = published.events().iter().map(|event| event.body.clone());
        bodies.map(|ContractEventBody::V0(body)| (body.topics.to_vec(), body.data)).collect()
    }

    /// A payout's ledger entry and its last live ledger, read without restoring it.
    pub fn entry(&self, key: &Key) -> (ScVal, u32) {
        let wanted = Rc::new(LedgerKey::ContractData(LedgerKeyContractData {
            contract: self.escrow.clone(),
            key: bytes(key),
            durability: ContractDataDurability::Persistent,
        }));
        let mut entries = self.env.host().get_stored_entries().unwrap().into_iter();
        let (entry, live_until) = entries.find(|(key, _)| *key == wanted).unwrap().1.unwrap();
        let LedgerEntryData::ContractData(data) = &entry.data else { panic!("not contract data") };
        (data.val.clone(), live_until.unwrap())
    }

    #[track_caller]
    pub fn assert_nothing_opened(&self) {
        assert_eq!(self.get(&self.terms().key()), ScVal::Void);
        assert_eq!((self.balance(&self.creator.address), self.balance(&self.escrow)), (FUNDS, 0));
    }

    #[track_caller]
    pub fn assert_still_open(&self, terms: &Terms) {
        assert_eq!(self.get(&terms.key()), terms.stored(open_state()));
        assert_eq!(self.balance_in(&terms.asset, &self.escrow), terms.amount);
    }
}
