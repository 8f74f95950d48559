//! Seeded random calls against a model of the rules. After every call, every balance must match.

use std::collections::{BTreeMap, BTreeSet};

use rand::{Rng, SeedableRng, rngs::StdRng};
use soroban_sdk::Error;
use soroban_sdk::xdr::ScAddress;

use super::wire::*;
use super::world::*;

on_both_builds!(balances_always_add_up);

const STEPS: usize = 200;

#[derive(Default)]
struct Model {
    now: u32,
    open: BTreeMap<Key, Terms>,
    settled: BTreeSet<Key>,
    balances: BTreeMap<ScAddress, i128>,
}

impl Model {
    fn open(&mut self, terms: &Terms) -> Result<Key, Error> {
        let key = terms.key();
        if self.open.contains_key(&key) || self.settled.contains(&key) {
            return Err(ALREADY_OPENED);
        }
        *self.balances.get_mut(&terms.creator).unwrap() -= terms.amount;
        self.open.insert(key, terms.clone());
        Ok(key)
    }

    /// Sweeps to the destination, or expires if there is none.
    fn settle(&mut self, key: &Key, destination: Option<&ScAddress>) -> Result<(), Error> {
        let missing = if self.settled.contains(key) { ALREADY_SETTLED } else { NOT_FOUND };
        let terms = self.open.get(key).ok_or(missing)?;
        let payee = match (destination, self.now < terms.expiry) {
            (Some(destination), true) => destination,
            (Some(_), false) => return Err(EXPIRED),
            (None, true) => return Err(NOT_YET_EXPIRED),
            (None, false) => &terms.recovery,
        };
        *self.balances.get_mut(payee).unwrap() += terms.amount;
        self.open.remove(key);
        self.settled.insert(*key);
        Ok(())
    }
}

fn balances_always_add_up(w: World) {
    let mut random = StdRng::seed_from_u64(1);
    let holders =
        [w.creator.address.clone(), w.stranger.address.clone(), w.recipient.clone(), contract_address(0xaa)];
    let balances = holders.iter().map(|holder| (holder.clone(), w.balance(holder))).collect();
    let mut model = Model { now: START, balances, ..Model::default() };
    let mut outcomes = BTreeSet::new();

    for step in 0..STEPS {
        let creator = if random.gen_bool(0.5) { &w.creator } else { &w.stranger };
        let party = &holders[random.gen_range(0..holders.len())];
        let terms = Terms {
            creator: creator.address.clone(),
            // A window that moves slowly, so that ids are met again and fresh ones keep coming.
            id: [(step / 20 + random.gen_range(0..2)) as u8; 32],
            amount: random.gen_range(1..=AMOUNT),
            recovery: party.clone(),
            expiry: model.now + random.gen_range(1..=6),
            ..w.terms()
        };
        let key = terms.key();
        let (function, actual, expected) = match random.gen_range(0..3) {
            0 => ("open", w.open_as(creator, &terms).map(drop), model.open(&terms).map(drop)),
            1 => ("sweep", w.sweep(&key, party), model.settle(&key, Some(party))),
            _ => ("expire", w.expire(&key), model.settle(&key, None)),
        };
        assert_eq!(actual, expected, "{function} at step {step}");
        outcomes.insert((function, actual));

        for (holder, balance) in &model.balances {
            assert_eq!(w.balance(holder), *balance, "step {step}");
        }
        assert_eq!(
            w.balance(&w.escrow),
            model.open.values().map(|terms| terms.amount).sum::<i128>(),
            "step {step}"
        );
        model.now += random.gen_range(0..=1);
        w.go_to(model.now);
    }
    assert_eq!(outcomes.len(), 10, "the run must meet every outcome of the model: {outcomes:?}");
}
