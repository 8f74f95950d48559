//! `simulateTransaction`, with the library and the margins that Stellar RPC uses.

use crate::ledger::Ledger;
use crate::wire::{all_xdr, Call, Request, Xdr};
use anyhow::{bail, Context, Result};
use serde::{Deserialize, Serialize};
use soroban_env_host::e2e_invoke::RecordingInvocationAuthMode;
use soroban_env_host::xdr::{
    DiagnosticEvent, LedgerEntry, LedgerFootprint, LedgerKey, OperationBody, ScVal,
    SorobanAuthorizationEntry, SorobanTransactionData,
};
use soroban_simulation::simulation::{
    simulate_extend_ttl_op, simulate_invoke_host_function_op, simulate_restore_op, LedgerEntryDiff,
    SimulationAdjustmentConfig,
};
use soroban_simulation::AutoRestoringSnapshotSource;
use std::rc::Rc;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum AuthMode {
    Enforce,
    Record,
    RecordAllowNonroot,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Options {
    auth_mode: AuthMode,
    use_upgraded_auth: bool,
    instruction_leeway: u32,
}

/// It is written as the fields of RPC's answer are.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Resources {
    transaction_data: Xdr<SorobanTransactionData>,
    min_resource_fee: String,
}

impl From<SorobanTransactionData> for Resources {
    fn from(data: SorobanTransactionData) -> Self {
        Self { min_resource_fee: data.resource_fee.to_string(), transaction_data: Xdr(data) }
    }
}

#[derive(Serialize)]
struct Returned {
    auth: Vec<Xdr<SorobanAuthorizationEntry>>,
    xdr: Xdr<ScVal>,
}

#[derive(Serialize)]
struct StateChange {
    r#type: &'static str,
    key: Xdr<LedgerKey>,
    before: Option<Xdr<LedgerEntry>>,
    after: Option<Xdr<LedgerEntry>>,
}

/// RPC's answer but for `latestLedger`. What is empty is left out.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Simulated {
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(flatten)]
    resources: Option<Resources>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    events: Vec<Xdr<DiagnosticEvent>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    results: Vec<Returned>,
    #[serde(skip_serializing_if = "Option::is_none")]
    restore_preamble: Option<Resources>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    state_changes: Vec<StateChange>,
}

fn state_change(diff: LedgerEntryDiff) -> Option<StateChange> {
    let (r#type, entry) = match (&diff.state_before, &diff.state_after) {
        (Some(entry), Some(_)) => ("updated", entry),
        (Some(entry), None) => ("deleted", entry),
        (None, Some(entry)) => ("created", entry),
        (None, None) => return None,
    };
    let key = Xdr(entry.to_key());
    Some(StateChange { r#type, key, before: diff.state_before.map(Xdr), after: diff.state_after.map(Xdr) })
}

fn footprint(call: &Call) -> Result<&LedgerFootprint> {
    Ok(&call.data.as_ref().context("the transaction has no footprint")?.resources.footprint)
}

pub fn run(request: &Request, options: &Options, ledger: Rc<Ledger>) -> Result<Box<Simulated>> {
    let call = request.call()?;
    let (config, info) = ledger.open(request, [])?;
    let mut margins = SimulationAdjustmentConfig::default_adjustment();
    let mut answer = Box::<Simulated>::default();
    match &call.body {
        OperationBody::InvokeHostFunction(operation) => {
            let leeway = &mut margins.instructions.additive_factor;
            *leeway = options.instruction_leeway.max(*leeway);
            let record =
                |root_only| RecordingInvocationAuthMode::recording(root_only, options.use_upgraded_auth);
            let auth_mode = match options.auth_mode {
                AuthMode::Enforce => RecordingInvocationAuthMode::Enforcing(operation.auth.to_vec()),
                AuthMode::Record => record(true),
                AuthMode::RecordAllowNonroot => record(false),
            };
            let with_diagnostics = true;
            let result = simulate_invoke_host_function_op(
                ledger,
                &config,
                &margins,
                &info,
                operation.host_function.clone(),
                auth_mode,
                &call.source,
                request.seed.0 .0,
                with_diagnostics,
            )?;
            match result.invoke_result {
                Ok(value) => answer.results.push(Returned { auth: all_xdr(result.auth), xdr: Xdr(value) }),
                Err(error) => answer.error = Some(error.to_string()),
            }
            answer.resources = result.transaction_data.map(Resources::from);
            answer.events = all_xdr(result.diagnostic_events);
            answer.state_changes = result.modified_entries.into_iter().filter_map(state_change).collect();
        }
        // Only this operation still gets a preamble: an invocation restores its own entries.
        OperationBody::ExtendFootprintTtl(operation) => {
            let restoring = AutoRestoringSnapshotSource::new(ledger, &info)?;
            let keys = &footprint(&call)?.read_only;
            let result =
                simulate_extend_ttl_op(&restoring, &config, &margins, &info, keys, operation.extend_to)?;
            answer.resources = Some(result.transaction_data.into());
            let preamble = restoring.simulate_restore_keys_op(&config, &margins, &info)?;
            answer.restore_preamble = preamble.map(|restore| restore.transaction_data.into());
        }
        OperationBody::RestoreFootprint(_) => {
            let result =
                simulate_restore_op(&*ledger, &config, &margins, &info, &footprint(&call)?.read_write)?;
            answer.resources = Some(result.transaction_data.into());
        }
        other => bail!("{} is not a Soroban operation", other.name()),
    }
    Ok(answer)
}
