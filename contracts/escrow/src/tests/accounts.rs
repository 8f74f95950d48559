//! Stellar accounts, trustlines and assets as ledger entries, and authorizations with real signatures.

use std::rc::Rc;

use ed25519_dalek::{Signer, SigningKey};
use soroban_sdk::Env;
use soroban_sdk::xdr::{
    AccountEntry, AccountFlags, AccountId, AlphaNum4, Asset, AssetCode4, ContractExecutable,
    ContractIdPreimage, CreateContractArgs, Hash, HashIdPreimage, HashIdPreimageSorobanAuthorization,
    HostFunction, LedgerEntry, LedgerEntryData, PublicKey, ScAddress, ScVal, SorobanAddressCredentials,
    SorobanAuthorizationEntry, SorobanAuthorizedInvocation, SorobanCredentials, Thresholds, TrustLineAsset,
    TrustLineEntry, TrustLineFlags, Uint256,
};

use super::wire::{bytes, encode, list, map, sha256};

pub const LUMEN: i128 = 10_000_000;
pub const STARTING_LUMENS: i128 = 100 * LUMEN;

pub struct Account {
    key: SigningKey,
    id: AccountId,
    pub address: ScAddress,
}

impl Account {
    /// A key pair with no entry on the ledger.
    pub fn unfunded(seed: u8) -> Self {
        let key = SigningKey::from_bytes(&[seed; 32]);
        let id = AccountId(PublicKey::PublicKeyTypeEd25519(Uint256(key.verifying_key().to_bytes())));
        Self { key, address: ScAddress::Account(id.clone()), id }
    }

    pub fn create(env: &Env, seed: u8) -> Self {
        let account = Self::unfunded(seed);
        let entry = AccountEntry {
            account_id: account.id.clone(),
            balance: STARTING_LUMENS.try_into().unwrap(),
            thresholds: Thresholds([1, 0, 0, 0]),
            // These matter only for an issuer.
            flags: AccountFlags::RevocableFlag as u32 | AccountFlags::ClawbackEnabledFlag as u32,
            ..Default::default()
        };
        put(env, LedgerEntryData::Account(entry));
        account
    }

    fn usdc(&self) -> AlphaNum4 {
        AlphaNum4 { asset_code: AssetCode4(*b"USDC"), issuer: self.id.clone() }
    }

    /// Deploys the token contract of this account's asset.
    pub fn issue(&self, env: &Env) -> ScAddress {
        deploy_token(env, Asset::CreditAlphanum4(self.usdc()))
    }

    pub fn trust(&self, env: &Env, issuer: &Account, balance: i128) {
        let entry = TrustLineEntry {
            account_id: self.id.clone(),
            asset: TrustLineAsset::CreditAlphanum4(issuer.usdc()),
            balance: balance.try_into().unwrap(),
            limit: i64::MAX,
            flags: TrustLineFlags::AuthorizedFlag as u32,
            ..Default::default()
        };
        put(env, LedgerEntryData::Trustline(entry));
    }

    /// Signs the calls with this account's key, in the name of `address`.
    pub fn authorize_as(
        &self,
        env: &Env,
        address: &ScAddress,
        calls: SorobanAuthorizedInvocation,
    ) -> SorobanAuthorizationEntry {
        let nonce = rand::random();
        let signature_expiration_ledger = env.ledger().sequence() + 100;
        let preimage = HashIdPreimage::SorobanAuthorization(HashIdPreimageSorobanAuthorization {
            network_id: Hash(env.ledger().network_id().to_array()),
            nonce,
            signature_expiration_ledger,
            invocation: calls.clone(),
        });
        let signature = list(&[map(&[
            ("public_key", bytes(self.key.verifying_key().as_bytes())),
            ("signature", bytes(&self.key.sign(&sha256(&encode(&preimage))).to_bytes())),
        ])]);
        SorobanAuthorizationEntry {
            root_invocation: calls,
            credentials: SorobanCredentials::Address(SorobanAddressCredentials {
                address: address.clone(),
                nonce,
                signature_expiration_ledger,
                signature,
            }),
        }
    }

    pub fn authorize(&self, env: &Env, calls: SorobanAuthorizedInvocation) -> SorobanAuthorizationEntry {
        self.authorize_as(env, &self.address, calls)
    }
}

pub fn deploy_token(env: &Env, asset: Asset) -> ScAddress {
    let created = env.host().invoke_function(HostFunction::CreateContract(CreateContractArgs {
        contract_id_preimage: ContractIdPreimage::Asset(asset),
        executable: ContractExecutable::StellarAsset,
    }));
    let Ok(ScVal::Address(token)) = created else { panic!("the token was not deployed: {created:?}") };
    token
}

fn put(env: &Env, data: LedgerEntryData) {
    let entry = LedgerEntry { data, ..Default::default() };
    env.host().add_ledger_entry(&Rc::new(entry.to_key()), &Rc::new(entry), None).unwrap();
}
