//! The lines of JSON that pass between the sandbox and this program. XDR travels in base64.
//! The other end is src/sandbox/soroban/host.ts.

use crate::apply::Applied;
use crate::simulate::{Options, Simulated};
use anyhow::{bail, Result};
use base64::{engine::general_purpose::STANDARD, Engine};
use serde::{de, de::DeserializeOwned, ser, Deserialize, Deserializer, Serialize, Serializer};
use soroban_env_host::xdr::{
    AccountId, Hash, LedgerKey, Limits, OperationBody, ReadXdr, SorobanTransactionData, TransactionEnvelope,
    TransactionExt, WriteXdr,
};
use std::io::{stdin, stdout, Write};

/// The nesting that stellar-core allows when it passes values to its host.
const MAX_DEPTH: u32 = 1000;

fn limits(len: usize) -> Limits {
    Limits { depth: MAX_DEPTH, len }
}

pub fn encode(value: &impl WriteXdr) -> Result<Vec<u8>> {
    Ok(value.to_xdr(limits(usize::MAX))?)
}

pub fn decode<T: ReadXdr>(bytes: &[u8]) -> Result<T> {
    Ok(T::from_xdr(bytes, limits(bytes.len()))?)
}

pub struct Xdr<T>(pub T);

impl<T: WriteXdr> Serialize for Xdr<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(encode(&self.0).map_err(ser::Error::custom)?))
    }
}

impl<'de, T: ReadXdr> Deserialize<'de> for Xdr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = STANDARD.decode(String::deserialize(deserializer)?).map_err(de::Error::custom)?;
        decode(&bytes).map(Xdr).map_err(de::Error::custom)
    }
}

pub fn all_xdr<T>(values: Vec<T>) -> Vec<Xdr<T>> {
    values.into_iter().map(Xdr).collect()
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    pub task: Task,
    /// Never a fee bump. It stays undecoded here, so that XDR which only the sandbox can read
    /// fails its own request and not the program.
    pub envelope: String,
    pub sequence: u32,
    pub close_time: u64,
    pub base_reserve: u32,
    pub network_id: Xdr<Hash>,
    pub seed: Xdr<Hash>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Task {
    /// `refundable_fee` is what the transaction has left for rent and events.
    Apply {
        refundable_fee: i64,
    },
    Simulate(Options),
}

/// What the host needs of a transaction.
pub struct Call {
    pub source: AccountId,
    pub body: OperationBody,
    pub data: Option<SorobanTransactionData>,
}

impl Request {
    pub fn call(&self) -> Result<Call> {
        let TransactionEnvelope::Tx(envelope) = decode(&STANDARD.decode(&self.envelope)?)? else {
            bail!("the envelope is not that of a plain transaction");
        };
        let tx = envelope.tx;
        let [operation] = tx.operations.as_slice() else {
            bail!("the transaction must have one operation");
        };
        Ok(Call {
            source: operation.source_account.clone().unwrap_or(tx.source_account).account_id(),
            body: operation.body.clone(),
            data: match tx.ext {
                TransactionExt::V0 => None,
                TransactionExt::V1(data) => Some(data),
            },
        })
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Reply {
    /// The sandbox answers with a list of as many entries, and the request goes on.
    Need(Vec<Xdr<LedgerKey>>),
    Applied(Applied),
    Simulated(Box<Simulated>),
    Failed(String),
}

pub fn send(reply: &Reply) -> Result<()> {
    let mut line = serde_json::to_vec(reply)?;
    line.push(b'\n');
    let mut output = stdout().lock();
    output.write_all(&line)?;
    Ok(output.flush()?)
}

/// Nothing once the sandbox has gone.
pub fn receive<T: DeserializeOwned>() -> Result<Option<T>> {
    let mut line = String::new();
    if stdin().read_line(&mut line)? == 0 {
        return Ok(None);
    }
    Ok(Some(serde_json::from_str(&line)?))
}
