//! The operation that runs a host function.

use crate::apply::{Effects, Failure, Run};
use crate::lifetimes::is_persistent;
use crate::wire::{all_xdr, decode, encode, Xdr};
use anyhow::{bail, Result};
use sha2::{Digest, Sha256};
use soroban_env_host::budget::Budget;
use soroban_env_host::e2e_invoke::{
    extract_rent_changes, invoke_host_function, InvokeHostFunctionResult, TtlLedgerEntryMeta,
};
use soroban_env_host::storage::Storage;
use soroban_env_host::xdr::{
    AccountId, ConfigSettingEntry, ConfigSettingId, ContractCostParams, Hash, InvokeHostFunctionOp,
    InvokeHostFunctionSuccessPreImage, LedgerEntryData, LedgerKey, ScError, ScErrorCode, ScErrorType, ScVal,
    SorobanTransactionDataExt,
};
use soroban_env_host::{meta, Host, HostError, ModuleCache};

/// Parsed Wasm. On the network, live code is parsed ahead of time and at nobody's cost.
pub struct Modules(ModuleCache);

fn unmetered() -> Result<Host> {
    let free = ContractCostParams::default();
    let budget = Budget::try_from_configs(u64::MAX, u64::MAX, free.clone(), free)?;
    Ok(Host::with_storage_and_budget(Storage::default(), budget))
}

impl Modules {
    pub fn new() -> Result<Self> {
        Ok(Self(ModuleCache::new(&unmetered()?)?))
    }

    /// Keeps just the live code of a footprint, so that no cost depends on an earlier request.
    fn prepare(&self, run: &Run, key: &LedgerKey) -> Result<()> {
        let LedgerKey::ContractCode(code) = key else {
            return Ok(());
        };
        let now = Some(run.info.sequence_number);
        let live = run.ledger.entry(key)?.filter(|(_, live_until)| *live_until >= now);
        let Some(LedgerEntryData::ContractCode(entry)) = live.as_ref().map(|(entry, _)| &entry.data) else {
            self.0.remove_module(&code.hash)?;
            return Ok(());
        };
        if !self.0.contains_module(&code.hash)? {
            let protocol = meta::INTERFACE_VERSION.protocol;
            self.0.parse_and_cache_module_simple(&unmetered()?, protocol, &entry.code)?;
        }
        Ok(())
    }
}

/// The footprint as the host takes it.
#[derive(Default)]
struct Inputs {
    entries: Vec<(Option<Vec<u8>>, Option<TtlLedgerEntryMeta>)>,
    /// Places in the read-write footprint.
    restored: Vec<u32>,
}

fn refuse_archived(run: &mut Run, key: &LedgerKey) -> Result<()> {
    let names = match key {
        LedgerKey::ContractData(data) => {
            vec![ScVal::Address(data.contract.clone()), data.key.clone()]
        }
        LedgerKey::ContractCode(code) => vec![ScVal::Bytes(code.hash.0.to_vec().try_into()?)],
        _ => vec![],
    };
    run.explain(ScError::Value(ScErrorCode::InvalidInput), "the entry is archived", names)?;
    bail!(Failure::EntryArchived)
}

fn read_footprint(run: &mut Run, modules: &Modules) -> Result<Inputs> {
    let data = run.data;
    let footprint = &data.resources.footprint;
    let marked: &[u32] = match &data.ext {
        SorobanTransactionDataExt::V0 => &[],
        SorobanTransactionDataExt::V1(ext) => ext.archived_soroban_entries.as_slice(),
    };
    let read_only = footprint.read_only.iter().map(|key| (key, None));
    let read_write = footprint.read_write.iter().zip((0..).map(Some));
    let mut inputs = Inputs::default();
    for (key, place) in read_only.chain(read_write) {
        modules.prepare(run, key)?;
        let Some((entry, live_until)) = run.ledger.entry(key)? else {
            inputs.entries.push((None, None));
            continue;
        };
        let bytes = encode(&*entry)?;
        let Some(mut live_until_ledger) = live_until else {
            run.read_from_disk(bytes.len())?;
            inputs.entries.push((Some(bytes), None));
            continue;
        };
        if live_until_ledger < run.info.sequence_number {
            if !is_persistent(key) {
                inputs.entries.push((None, None));
                continue;
            }
            match place.filter(|place| marked.contains(place)) {
                Some(place) => inputs.restored.push(place),
                None => refuse_archived(run, key)?,
            }
            run.read_from_disk(bytes.len())?;
            live_until_ledger = run.restored_until();
        }
        let entry_size_for_rent = run.size_for_rent(&entry, bytes.len())?;
        let lifetime = TtlLedgerEntryMeta { live_until_ledger, entry_size_for_rent };
        inputs.entries.push((Some(bytes), Some(lifetime)));
    }
    Ok(inputs)
}

/// Names the failure: a fault of the host itself, a limit, or else the contract's own.
fn refuse(run: &mut Run, budget: &Budget, error: HostError) -> Result<Effects> {
    let code = error.error;
    if code.is_code(ScErrorCode::InternalError) && !code.is_type(ScErrorType::Contract) {
        bail!(error);
    }
    run.diagnose("host_fn_failed", code.try_into()?, ScVal::Void)?;
    run.check_limit("instructions", budget.get_cpu_insns_consumed()?, run.data.resources.instructions)?;
    run.check_limit("bytes of memory", budget.get_mem_bytes_consumed()?, run.config.tx_memory_limit)?;
    bail!(Failure::FunctionTrapped)
}

fn collect(run: &mut Run, return_value: &[u8], result: &InvokeHostFunctionResult) -> Result<Effects> {
    let mut effects = Effects::default();
    for change in &result.ledger_changes {
        let key: LedgerKey = decode(&change.encoded_key)?;
        if let Some(bytes) = &change.encoded_new_value {
            let entry = decode(bytes)?;
            run.write(&entry)?;
            effects.written.push((Xdr(key.clone()), Xdr(entry)));
        } else if !change.read_only {
            effects.removed.push(Xdr(key));
            continue;
        }
        if let Some(ttl) = &change.ttl_change {
            if ttl.new_live_until_ledger > ttl.old_live_until_ledger {
                effects.extended.push((Xdr(key), ttl.new_live_until_ledger));
            }
        }
    }

    let encoded_events = &result.encoded_contract_events;
    let event_bytes = u32::try_from(return_value.len() + encoded_events.iter().map(Vec::len).sum::<usize>())?;
    if let ConfigSettingEntry::ContractEventsV0(limits) =
        run.ledger.setting(ConfigSettingId::ContractEventsV0)?
    {
        run.check_limit("bytes of events", event_bytes.into(), limits.tx_max_contract_events_size_bytes)?;
    }
    let events = encoded_events.iter().map(|bytes| decode(bytes)).collect::<Result<Vec<_>>>()?;
    let success =
        InvokeHostFunctionSuccessPreImage { return_value: decode(return_value)?, events: events.try_into()? };
    effects.hash = Some(Xdr(Hash(Sha256::digest(encode(&success)?).into())));
    effects.return_value = Some(Xdr(success.return_value));
    effects.events = all_xdr(success.events.into());
    run.charge(effects, &extract_rent_changes(&result.ledger_changes), event_bytes)
}

pub fn invoke(
    run: &mut Run,
    operation: &InvokeHostFunctionOp,
    source: &AccountId,
    seed: &Hash,
    modules: &Modules,
) -> Result<Effects> {
    let inputs = read_footprint(run, modules)?;
    let budget = run.budget(run.data.resources.instructions.into())?;
    let auth = operation.auth.iter().map(encode).collect::<Result<Vec<_>>>()?;
    let with_diagnostics = true;
    let invoked = invoke_host_function(
        &budget,
        with_diagnostics,
        encode(&operation.host_function)?,
        encode(&run.data.resources)?,
        &inputs.restored,
        encode(source)?,
        auth.into_iter(),
        run.info.clone(),
        inputs.entries.into_iter(),
        seed.0.to_vec(),
        &mut run.diagnostics,
        None,
        Some(modules.0.clone()),
    );
    match invoked.and_then(|result| Ok((result.encoded_invoke_result.clone()?, result))) {
        Ok((return_value, result)) => collect(run, &return_value, &result),
        Err(error) => refuse(run, &budget, error),
    }
}
