//! Applying a Soroban operation: what stellar-core does around the host for all three kinds.

use crate::invoke::{invoke, Modules};
use crate::ledger::Ledger;
use crate::lifetimes::{extend, restore};
use crate::wire::{all_xdr, encode, Request, Xdr};
use anyhow::{bail, Context, Result};
use serde::Serialize;
use soroban_env_host::budget::Budget;
use soroban_env_host::e2e_invoke::entry_size_for_rent;
use soroban_env_host::fees::{
    compute_rent_fee, compute_transaction_resource_fee, LedgerEntryRentChange, TransactionResources,
};
use soroban_env_host::xdr::{
    ConfigSettingEntry, ConfigSettingId, ContractEvent, ContractEventBody, ContractEventType,
    ContractEventV0, DiagnosticEvent, ExtensionPoint, Hash, LedgerEntry, LedgerEntryData, LedgerKey,
    OperationBody, ScError, ScErrorCode, ScString, ScSymbol, ScVal, SorobanTransactionData,
};
use soroban_env_host::LedgerInfo;
use soroban_simulation::NetworkConfig;

/// How an operation fails, by Horizon's names. It travels as an error, so that `?` carries it.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    FunctionTrapped,
    ResourceLimitExceeded,
    EntryArchived,
    InsufficientRefundableFee,
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{self:?}")
    }
}

impl std::error::Error for Failure {}

/// What a successful operation does. The sandbox makes the changes.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Effects {
    pub written: Vec<(Xdr<LedgerKey>, Xdr<LedgerEntry>)>,
    pub removed: Vec<Xdr<LedgerKey>>,
    /// Each with the last ledger that it now lives in.
    pub extended: Vec<(Xdr<LedgerKey>, u32)>,
    pub events: Vec<Xdr<ContractEvent>>,
    pub return_value: Option<Xdr<ScVal>>,
    /// Of the return value and the events. It is the body of the operation's result.
    pub hash: Option<Xdr<Hash>>,
    pub rent_fee: i64,
    /// The rent and the fee for events.
    pub refundable_fee: i64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
enum Outcome {
    Effects(Box<Effects>),
    Failure(Failure),
}

#[derive(Serialize)]
pub struct Applied {
    #[serde(flatten)]
    outcome: Outcome,
    diagnostics: Vec<Xdr<DiagnosticEvent>>,
}

/// One operation under way, with the resources that it has used.
pub struct Run<'a> {
    pub ledger: &'a Ledger,
    pub config: NetworkConfig,
    pub info: LedgerInfo,
    pub data: &'a SorobanTransactionData,
    pub diagnostics: Vec<DiagnosticEvent>,
    refundable_fee: i64,
    bytes_read: u64,
    bytes_written: u64,
}

impl Run<'_> {
    pub fn budget(&self, instructions: u64) -> Result<Budget> {
        Ok(Budget::try_from_configs(
            instructions,
            self.config.tx_memory_limit.into(),
            self.config.cpu_cost_params.clone(),
            self.config.memory_cost_params.clone(),
        )?)
    }

    /// The last ledger in the life of an entry restored now.
    pub fn restored_until(&self) -> u32 {
        self.info.sequence_number + self.info.min_persistent_entry_ttl - 1
    }

    /// Wasm pays rent for the memory that it takes once parsed, too.
    pub fn size_for_rent(&self, entry: &LedgerEntry, size: usize) -> Result<u32> {
        let size = size.try_into()?;
        match entry.data {
            LedgerEntryData::ContractCode(_) => Ok(entry_size_for_rent(&self.budget(0)?, entry, size)?),
            _ => Ok(size),
        }
    }

    pub fn diagnose(&mut self, topic: &str, error: ScError, data: ScVal) -> Result<()> {
        let topics = vec![ScVal::Symbol(ScSymbol(topic.try_into()?)), ScVal::Error(error)];
        self.diagnostics.push(DiagnosticEvent {
            in_successful_contract_call: false,
            event: ContractEvent {
                ext: ExtensionPoint::V0,
                contract_id: None,
                type_: ContractEventType::Diagnostic,
                body: ContractEventBody::V0(ContractEventV0 { topics: topics.try_into()?, data }),
            },
        });
        Ok(())
    }

    /// Adds an event that says why the operation fails.
    pub fn explain(&mut self, error: ScError, message: &str, values: Vec<ScVal>) -> Result<()> {
        let data = [vec![ScVal::String(ScString(message.try_into()?))], values].concat();
        self.diagnose("error", error, ScVal::Vec(Some(data.try_into()?)))
    }

    fn fail_above(&mut self, failure: Failure, what: &str, used: u64, limit: u64) -> Result<()> {
        if used <= limit {
            return Ok(());
        }
        let error = ScError::Budget(ScErrorCode::ExceededLimit);
        self.explain(error, &format!("too many {what}"), vec![ScVal::U64(used), ScVal::U64(limit)])?;
        bail!(failure)
    }

    pub fn check_limit(&mut self, what: &str, used: u64, limit: u32) -> Result<()> {
        self.fail_above(Failure::ResourceLimitExceeded, what, used, limit.into())
    }

    pub fn read_from_disk(&mut self, size: usize) -> Result<()> {
        self.bytes_read += size as u64;
        self.check_limit("bytes read from disk", self.bytes_read, self.data.resources.disk_read_bytes)
    }

    /// Holds the entry to the network's largest size, and the sum to what was declared.
    pub fn write(&mut self, entry: &LedgerEntry) -> Result<()> {
        let size = encode(entry)?.len() as u64;
        let largest = match entry.data {
            LedgerEntryData::ContractCode(_) => Some(ConfigSettingId::ContractMaxSizeBytes),
            LedgerEntryData::ContractData(_) => Some(ConfigSettingId::ContractDataEntrySizeBytes),
            _ => None,
        };
        if let Some(
            ConfigSettingEntry::ContractMaxSizeBytes(limit)
            | ConfigSettingEntry::ContractDataEntrySizeBytes(limit),
        ) = largest.map(|id| self.ledger.setting(id)).transpose()?
        {
            self.check_limit("bytes in one entry", size, limit)?;
        }
        self.bytes_written += size;
        self.check_limit("bytes written", self.bytes_written, self.data.resources.write_bytes)
    }

    /// Takes the rent and the fee for events out of the refundable fee.
    pub fn charge(
        &mut self,
        effects: Effects,
        rent_changes: &[LedgerEntryRentChange],
        event_bytes: u32,
    ) -> Result<Effects> {
        let rent_fee =
            compute_rent_fee(rent_changes, &self.config.rent_fee_configuration, self.info.sequence_number);
        let events_only = TransactionResources {
            contract_events_size_bytes: event_bytes,
            instructions: 0,
            disk_read_entries: 0,
            write_entries: 0,
            disk_read_bytes: 0,
            write_bytes: 0,
            transaction_size_bytes: 0,
        };
        let (_, events_fee) = compute_transaction_resource_fee(&events_only, &self.config.fee_configuration);
        let refundable_fee = rent_fee.saturating_add(events_fee);
        let (due, left) = (refundable_fee.try_into()?, self.refundable_fee.try_into()?);
        self.fail_above(Failure::InsufficientRefundableFee, "stroops of rent and events", due, left)?;
        Ok(Effects { rent_fee, refundable_fee, ..effects })
    }
}

pub fn run(request: &Request, refundable_fee: i64, ledger: &Ledger, modules: &Modules) -> Result<Applied> {
    let call = request.call()?;
    let data = call.data.as_ref().context("the transaction declares no resources")?;
    let footprint = &data.resources.footprint;
    let keys = footprint.read_only.iter().chain(footprint.read_write.iter()).cloned();
    let (config, info) = ledger.open(request, keys)?;
    let mut run = Run {
        ledger,
        config,
        info,
        data,
        diagnostics: vec![],
        refundable_fee,
        bytes_read: 0,
        bytes_written: 0,
    };
    let result = match &call.body {
        OperationBody::InvokeHostFunction(operation) => {
            invoke(&mut run, operation, &call.source, &request.seed.0, modules)
        }
        OperationBody::ExtendFootprintTtl(operation) => extend(&mut run, operation.extend_to),
        OperationBody::RestoreFootprint(_) => restore(&mut run),
        other => bail!("{} is not a Soroban operation", other.name()),
    };
    let outcome = match result {
        Ok(effects) => Outcome::Effects(Box::new(effects)),
        Err(error) => Outcome::Failure(error.downcast()?),
    };
    Ok(Applied { outcome, diagnostics: all_xdr(run.diagnostics) })
}
