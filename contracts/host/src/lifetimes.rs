//! The two operations that only change how long entries live. Both skip what needs no change.

use crate::apply::{Effects, Run};
use crate::wire::{encode, Xdr};
use anyhow::Result;
use soroban_env_host::fees::LedgerEntryRentChange;
use soroban_env_host::ledger_info::get_key_durability;
use soroban_env_host::xdr::{ContractDataDurability, LedgerKey};

pub fn is_persistent(key: &LedgerKey) -> bool {
    get_key_durability(key) == Some(ContractDataDurability::Persistent)
}

pub fn extend(run: &mut Run, extend_to: u32) -> Result<Effects> {
    let now = run.info.sequence_number;
    let until = now + extend_to;
    let mut effects = Effects::default();
    let mut rent = vec![];
    for key in run.data.resources.footprint.read_only.iter() {
        let Some((entry, Some(live_until))) = run.ledger.entry(key)? else {
            continue;
        };
        if !(now..until).contains(&live_until) {
            continue;
        }
        let size = run.size_for_rent(&entry, encode(&*entry)?.len())?;
        rent.push(LedgerEntryRentChange {
            is_persistent: is_persistent(key),
            is_code_entry: matches!(key, LedgerKey::ContractCode(_)),
            old_size_bytes: size,
            new_size_bytes: size,
            old_live_until_ledger: live_until,
            new_live_until_ledger: until,
        });
        effects.extended.push((Xdr(key.clone()), until));
    }
    run.charge(effects, &rent, 0)
}

pub fn restore(run: &mut Run) -> Result<Effects> {
    let until = run.restored_until();
    let mut effects = Effects::default();
    let mut rent = vec![];
    for key in run.data.resources.footprint.read_write.iter() {
        let Some((entry, Some(live_until))) = run.ledger.entry(key)? else {
            continue;
        };
        if live_until >= run.info.sequence_number {
            continue;
        }
        let size = encode(&*entry)?.len();
        run.read_from_disk(size)?;
        run.write(&entry)?;
        // It pays rent as a new entry does.
        rent.push(LedgerEntryRentChange {
            is_persistent: true,
            is_code_entry: matches!(key, LedgerKey::ContractCode(_)),
            old_size_bytes: 0,
            new_size_bytes: run.size_for_rent(&entry, size)?,
            old_live_until_ledger: 0,
            new_live_until_ledger: until,
        });
        effects.written.push((Xdr(key.clone()), Xdr((*entry).clone())));
        effects.extended.push((Xdr(key.clone()), until));
    }
    run.charge(effects, &rent, 0)
}
