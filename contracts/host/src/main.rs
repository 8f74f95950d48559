//! The Soroban host of the sandbox ledger. It reads one request a line from standard input and
//! holds no ledger state: whatever entry it needs, it asks the sandbox for.

mod apply;
mod invoke;
mod ledger;
mod lifetimes;
mod simulate;
mod wire;

use anyhow::{anyhow, Result};
use invoke::Modules;
use ledger::Ledger;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::rc::Rc;
use wire::{Reply, Request, Task};

/// The host recurses through nested calls and values, with large frames at this optimisation level.
const STACK_BYTES: usize = 100 << 20;

fn answer(request: Request, modules: &Modules) -> Result<Reply> {
    let ledger = Rc::new(Ledger::default());
    match &request.task {
        Task::Apply { refundable_fee } => {
            apply::run(&request, *refundable_fee, &ledger, modules).map(Reply::Applied)
        }
        Task::Simulate(options) => simulate::run(&request, options, ledger).map(Reply::Simulated),
    }
}

fn serve() -> Result<()> {
    let modules = Modules::new()?;
    while let Some(request) = wire::receive()? {
        let reply = catch_unwind(AssertUnwindSafe(|| answer(request, &modules)))
            .unwrap_or_else(|_| Err(anyhow!("the host panicked")))
            .unwrap_or_else(|error| Reply::Failed(format!("{error:#}")));
        wire::send(&reply)?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let server = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(serve)?;
    server.join().map_err(|_| anyhow!("the server panicked"))?
}
