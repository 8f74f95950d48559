//! The contract's formats, written from its documentation in plain XDR, with none of the contract's own code.

use sha2::{Digest, Sha256};
use soroban_sdk::xdr::{
    ContractId, Hash, InvokeContractArgs, Limits, MuxedEd25519Account, PublicKey, ScAddress, ScMap, ScVal,
    SorobanAuthorizedFunction, SorobanAuthorizedInvocation, WriteXdr,
};

pub type Key = [u8; 32];

pub fn sha256(data: &[u8]) -> [u8; 32] {
    Sha256::digest(data).into()
}

pub fn encode(value: &impl WriteXdr) -> Vec<u8> {
    value.to_xdr(Limits::none()).unwrap()
}

pub fn symbol(name: &str) -> ScVal {
    ScVal::Symbol(name.try_into().unwrap())
}

pub fn bytes(data: &[u8]) -> ScVal {
    ScVal::Bytes(data.to_vec().try_into().unwrap())
}

pub fn address(address: &ScAddress) -> ScVal {
    ScVal::Address(address.clone())
}

pub fn list(items: &[ScVal]) -> ScVal {
    ScVal::Vec(Some(items.to_vec().try_into().unwrap()))
}

pub fn map(fields: &[(&str, ScVal)]) -> ScVal {
    let entries = fields.iter().map(|(name, value)| (symbol(name), value.clone()));
    ScVal::Map(Some(ScMap::sorted_from(entries).unwrap()))
}

pub fn contract_address(seed: u8) -> ScAddress {
    ScAddress::Contract(ContractId(Hash([seed; 32])))
}

pub fn muxed(account: &ScAddress, id: u64) -> ScAddress {
    let ScAddress::Account(account) = account else { panic!("only an account has a muxed form") };
    let PublicKey::PublicKeyTypeEd25519(ed25519) = account.0.clone();
    ScAddress::MuxedAccount(MuxedEd25519Account { id, ed25519 })
}

pub fn call(contract: &ScAddress, function: &str, args: &[ScVal]) -> InvokeContractArgs {
    InvokeContractArgs {
        contract_address: contract.clone(),
        function_name: function.try_into().unwrap(),
        args: args.to_vec().try_into().unwrap(),
    }
}

/// What an address authorizes: a call, and the calls under it.
pub fn tree(root: InvokeContractArgs, children: &[InvokeContractArgs]) -> SorobanAuthorizedInvocation {
    let children: Vec<_> = children.iter().map(|child| tree(child.clone(), &[])).collect();
    SorobanAuthorizedInvocation {
        function: SorobanAuthorizedFunction::ContractFn(root),
        sub_invocations: children.try_into().unwrap(),
    }
}

pub fn sweep_message(
    network: &[u8; 32],
    escrow: &ScAddress,
    key: &Key,
    destination: &ScAddress,
    valid_until: u64,
) -> Vec<u8> {
    encode(&list(&[
        symbol("bridgelet_sweep"),
        bytes(network),
        address(escrow),
        bytes(key),
        address(destination),
        ScVal::U64(valid_until),
    ]))
}

/// The arguments of `open`.
#[derive(Clone)]
pub struct Terms {
    pub creator: ScAddress,
    pub id: [u8; 32],
    pub asset: ScAddress,
    pub amount: i128,
    pub claim_key: [u8; 32],
    pub recovery: ScAddress,
    pub expiry: u32,
}

impl Terms {
    pub fn key(&self) -> Key {
        sha256(&encode(&list(&[address(&self.creator), bytes(&self.id)])))
    }

    pub fn open_call(&self, escrow: &ScAddress) -> InvokeContractArgs {
        let args = [
            address(&self.creator),
            bytes(&self.id),
            address(&self.asset),
            self.amount.into(),
            bytes(&self.claim_key),
            address(&self.recovery),
            self.expiry.into(),
        ];
        call(escrow, "open", &args)
    }

    pub fn transfer_call(&self, escrow: &ScAddress) -> InvokeContractArgs {
        call(&self.asset, "transfer", &[address(&self.creator), address(escrow), self.amount.into()])
    }

    pub fn authorized_calls(&self, escrow: &ScAddress) -> SorobanAuthorizedInvocation {
        tree(self.open_call(escrow), &[self.transfer_call(escrow)])
    }

    pub fn stored(&self, state: ScVal) -> ScVal {
        map(&[
            ("asset", address(&self.asset)),
            ("amount", self.amount.into()),
            ("claim_key", bytes(&self.claim_key)),
            ("recovery_address", address(&self.recovery)),
            ("expiry_ledger", self.expiry.into()),
            ("state", state),
        ])
    }
}

pub fn open_state() -> ScVal {
    list(&[symbol("Open")])
}

pub fn swept_state(destination: &ScAddress, mux_id: Option<u64>, ledger: u32) -> ScVal {
    list(&[symbol("Swept"), address(destination), mux_id.map_or(ScVal::Void, ScVal::U64), ledger.into()])
}

pub fn expired_state(ledger: u32) -> ScVal {
    list(&[symbol("Expired"), ledger.into()])
}
