//! The sandbox's ledger as one request sees it.

use crate::wire::{self, Reply, Request, Xdr};
use anyhow::{bail, ensure, Context, Result};
use serde::Deserialize;
use soroban_env_host::storage::{EntryWithLiveUntil, SnapshotSource};
use soroban_env_host::xdr::{
    ConfigSettingEntry, ConfigSettingId, LedgerEntry, LedgerEntryData, LedgerKey, LedgerKeyConfigSetting,
    ScErrorCode, ScErrorType,
};
use soroban_env_host::{meta, HostError, LedgerInfo};
use soroban_simulation::NetworkConfig;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stored {
    entry: Xdr<LedgerEntry>,
    live_until: Option<u32>,
}

#[derive(Default)]
pub struct Ledger {
    known: RefCell<BTreeMap<LedgerKey, Option<EntryWithLiveUntil>>>,
}

fn setting_key(config_setting_id: ConfigSettingId) -> LedgerKey {
    LedgerKey::ConfigSetting(LedgerKeyConfigSetting { config_setting_id })
}

impl Ledger {
    /// Asks for all of them in one exchange.
    pub fn fetch(&self, keys: impl IntoIterator<Item = LedgerKey>) -> Result<()> {
        let keys: Vec<_> = keys.into_iter().collect();
        wire::send(&Reply::Need(wire::all_xdr(keys.clone())))?;
        let found: Vec<Option<Stored>> = wire::receive()?.context("the sandbox has gone")?;
        ensure!(found.len() == keys.len(), "the sandbox skipped an entry");
        let entries = found.into_iter().map(|it| it.map(|it| (Rc::new(it.entry.0), it.live_until)));
        self.known.borrow_mut().extend(keys.into_iter().zip(entries));
        Ok(())
    }

    pub fn entry(&self, key: &LedgerKey) -> Result<Option<EntryWithLiveUntil>> {
        if !self.known.borrow().contains_key(key) {
            self.fetch([key.clone()])?;
        }
        Ok(self.known.borrow().get(key).cloned().flatten())
    }

    pub fn setting(&self, id: ConfigSettingId) -> Result<ConfigSettingEntry> {
        match self.entry(&setting_key(id))?.as_ref().map(|(entry, _)| &entry.data) {
            Some(LedgerEntryData::ConfigSetting(setting)) => Ok(setting.clone()),
            _ => bail!("the sandbox has no setting {id:?}"),
        }
    }

    /// Loads the network's settings, and `keys` in the same exchange.
    pub fn open(
        &self,
        request: &Request,
        keys: impl IntoIterator<Item = LedgerKey>,
    ) -> Result<(NetworkConfig, LedgerInfo)> {
        self.fetch(ConfigSettingId::VARIANTS.into_iter().map(setting_key).chain(keys))?;
        let config = NetworkConfig::load_from_snapshot(self)?;
        let mut info = LedgerInfo {
            protocol_version: meta::INTERFACE_VERSION.protocol,
            sequence_number: request.sequence,
            timestamp: request.close_time,
            network_id: request.network_id.0 .0,
            base_reserve: request.base_reserve,
            ..Default::default()
        };
        config.fill_config_fields_in_ledger_info(&mut info);
        Ok((config, info))
    }
}

impl SnapshotSource for Ledger {
    fn get(&self, key: &Rc<LedgerKey>) -> Result<Option<EntryWithLiveUntil>, HostError> {
        self.entry(key).map_err(|_| (ScErrorType::Storage, ScErrorCode::InternalError).into())
    }
}
