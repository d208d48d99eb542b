//! A client's transaction before it is applied.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use wayland_server::Resource;

use super::holds::Hold;
use super::layers::{Grant, Loan};
use crate::layers::{DisplayId, LayerId, Transaction};
use crate::time::Timestamp;
use crate::transaction::EarlyWakeup;
use crate::transaction::sanitize::{LayerKind, Sender};
use crate::wayland::dispatch::Outcome;
use crate::wayland::quota::{Claim, Quota};

#[derive(Default)]
pub struct Draft {
    /// The latest changes, as the client asked for them.
    pub asked: Transaction,
    /// The changes before those, each sanitized by the rights of its own author.
    vetted: Transaction,
    /// The client's own number for the queue.
    pub queue: Option<u64>,
    pub desired_present_time: Option<Timestamp>,
    pub holds: Vec<Rc<Hold>>,
    /// Whether any of it is another client's.
    pub has_imports: bool,
    grants: FxHashMap<LayerId, Rc<Grant>>,
    /// These only keep their layers alive.
    foreign_grants: Vec<Rc<Grant>>,
    displays: FxHashMap<DisplayId, Rc<Loan>>,
    claims: Vec<Claim>,
}

impl Draft {
    /// Counts `amount` against a quota of the client of `object`, until the changes have landed.
    pub fn charge(&mut self, quota: Quota, amount: usize, object: &impl Resource) -> Outcome {
        if amount > 0 {
            self.claims.push(quota.claim_many(amount, object)?);
        }
        Ok(())
    }

    /// Notes that a request has named a layer by `grant`. True if that is news.
    pub fn name_layer(&mut self, grant: &Rc<Grant>) -> bool {
        match self.grants.entry(grant.layer) {
            Entry::Vacant(place) => _ = place.insert(grant.clone()),
            Entry::Occupied(mut known) => {
                if known.get().access.is_imported || known.get().loan.is_over.get() {
                    known.insert(grant.clone());
                }
                return false;
            }
        }
        true
    }

    /// The same for a display.
    pub fn name_display(&mut self, display: DisplayId, loan: &Rc<Loan>) -> bool {
        self.displays.insert(display, loan.clone()).is_none()
    }

    /// About how much work it is to merge it.
    pub fn weight(&self) -> usize {
        self.claims.len() + self.asked.listeners.len() + self.vetted.listeners.len()
    }

    /// Both are of one client, or `later` is exported.
    pub fn merge(&mut self, mut later: Self, is_privileged: bool) {
        self.vet(is_privileged);
        later.vet(is_privileged);
        self.vetted.merge(&mut later.vetted);
        self.queue = later.queue.or(self.queue);
        self.has_imports |= later.has_imports;
        later.grants.values().for_each(|grant| _ = self.name_layer(grant));
        self.displays.extend(later.displays);
        self.holds.append(&mut later.holds);
        self.foreign_grants.append(&mut later.foreign_grants);
        self.claims.append(&mut later.claims);
    }

    /// What another client may merge: the changes, without the rights that they were made by.
    pub fn exported(mut self, is_privileged: bool) -> Self {
        self.vet(is_privileged);
        let Self { mut vetted, grants, mut foreign_grants, holds, claims, .. } = self;
        let is_leash =
            |layer| grants.get(&layer).is_some_and(|it| it.access.kind == LayerKind::Leash);
        vetted.layers.retain(|&layer, _| !is_leash(layer));
        vetted.displays.clear();
        vetted.early_wakeup = EarlyWakeup::empty();
        foreign_grants.extend(grants.into_values());
        Self { vetted, foreign_grants, holds, claims, has_imports: true, ..Self::default() }
    }

    /// Takes out the changes, which are now sure to be applied.
    pub fn take_changes(&mut self, is_privileged: bool) -> Transaction {
        self.vet(is_privileged);
        let mut changes = std::mem::take(&mut self.vetted);
        let is_in_force = |loan: &Loan| {
            loan.is_changed.set(true);
            !loan.is_over.get()
        };
        changes
            .layers
            .retain(|layer, _| self.grants.get(layer).is_none_or(|it| is_in_force(&it.loan)));
        changes
            .displays
            .retain(|display, _| self.displays.get(display).is_some_and(|it| is_in_force(it)));
        changes.desired_present_time = self.desired_present_time;
        changes
    }

    fn vet(&mut self, is_privileged: bool) {
        let access = |layer: &LayerId| Some(self.grants.get(layer)?.access);
        self.asked.sanitize(&Sender { is_privileged, access });
        self.vetted.merge(&mut self.asked);
    }
}
