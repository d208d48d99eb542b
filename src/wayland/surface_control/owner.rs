//! What a client has besides its objects, and what becomes of that when it leaves.

use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;
use wayland_server::Resource;
use wayland_server::backend::ClientId;

use super::SurfaceControl;
use crate::layers::{DisplayId, LayerId, Port, Terms, Transaction, Tree};
use crate::transaction::{ApplyToken, EarlyWakeup};
use crate::wayland::State;
use crate::wayland::dispatch::{Outcome, Violation};
use crate::wayland::quota::Claim;

const MAX_QUEUES: usize = 256;

#[derive(Default)]
pub struct Owner {
    pub is_privileged: bool,
    /// The layers that it made and that still live, with or without a handle.
    pub layers: FxHashMap<LayerId, Claim>,
    /// The tokens of the transactions that it exported, oldest first.
    pub exports: VecDeque<String>,
    /// By the client's own numbers. A queue is kept alive by the transactions that wait in it.
    queues: FxHashMap<u64, Weak<ApplyToken>>,
    /// The queues that have asked for early wake-up.
    early: Vec<Rc<ApplyToken>>,
    /// The queues in which what it gave back waits to return to normal.
    resets: FxHashMap<Borrowed, Weak<ApplyToken>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Borrowed {
    Leash(LayerId),
    Display(DisplayId),
}

impl SurfaceControl {
    pub fn owned(&self) -> impl Iterator<Item = (LayerId, ClientId)> {
        let owners = self.owners.iter();
        owners.flat_map(|(client, owner)| owner.layers.keys().map(|&layer| (layer, client.clone())))
    }

    pub(super) fn admit(&mut self, global: &impl Resource) -> Option<&mut Owner> {
        Some(self.owners.entry(global.client()?.id()).or_default())
    }
}

impl Owner {
    /// The queue with this number, for a transaction with this `wakeup`.
    pub fn queue(
        &mut self,
        number: u64,
        wakeup: EarlyWakeup,
        port: &Port,
    ) -> Outcome<Rc<ApplyToken>> {
        self.queues.retain(|_, queue| queue.strong_count() > 0);
        let queue = self.queues.get(&number).and_then(Weak::upgrade);
        let queue = queue.unwrap_or_else(|| Rc::new(port.new_token()));
        self.queues.insert(number, Rc::downgrade(&queue));
        if self.queues.len() > MAX_QUEUES {
            return Err(Violation::Limit { things: "apply tokens in use", limit: MAX_QUEUES });
        }
        if wakeup == EarlyWakeup::START || wakeup == EarlyWakeup::END {
            self.early.retain(|early| *early != queue);
            self.early.extend((wakeup == EarlyWakeup::START).then(|| queue.clone()));
        }
        Ok(queue)
    }

    /// The queues of the resets that would undo `changes` if they landed later.
    pub fn resets_before(&self, changes: &Transaction) -> impl Iterator<Item = ApplyToken> {
        let leashes = changes.layers.keys().map(|&layer| Borrowed::Leash(layer));
        let named = leashes.chain(changes.displays.keys().map(|&id| Borrowed::Display(id)));
        named.filter_map(|it| self.resets.get(&it)?.upgrade().map(|token| *token))
    }

    pub fn forget_dead_layers(&mut self, tree: &Tree) {
        self.layers.retain(|&layer, _| tree.get(layer).is_some());
    }

    fn tokens(&self) -> impl Iterator<Item = ApplyToken> {
        self.queues.values().filter_map(|queue| queue.upgrade().map(|token| *token))
    }
}

impl State {
    /// Queues `reset` behind all that `owner` has queued. It holds up only the owner's later changes
    /// to the same thing.
    pub(super) fn give_back(&mut self, owner: &ClientId, thing: Borrowed, mut reset: Transaction) {
        let port = self.flinger.scene().port();
        let (token, mut terms) = (Rc::new(port.new_token()), Terms::default());
        if let Some(owner) = self.surface_control.owners.get_mut(owner) {
            terms.after.extend(owner.tokens());
            owner.resets.retain(|_, reset| reset.strong_count() > 0);
            owner.resets.insert(thing, Rc::downgrade(&token));
        }
        reset.set_apply_token(*token);
        port.submit(reset, Terms { kept: Some(Box::new(token)), ..terms });
    }

    pub(super) fn retire_owners(&mut self) {
        // Asked of the back end, which announces no disconnection that follows a protocol error.
        let backend = self.display.backend_handle();
        let is_gone = |id: &&ClientId| backend.get_client_data((*id).clone()).is_err();
        let gone: Vec<_> = self.surface_control.owners.keys().filter(is_gone).cloned().collect();
        for id in gone {
            // Its objects may not be destroyed before the next frame.
            self.release_layers_of(&id);
            self.release_displays_of(&id);
            let Some(owner) = self.surface_control.owners.remove(&id) else { continue };
            let port = self.flinger.scene().port();
            for queue in &owner.early {
                Transaction::new().set_apply_token(**queue).set_early_wakeup_end().apply(port);
            }
            owner.tokens().for_each(|token| port.expedite(token));
            owner.layers.keys().for_each(|&layer| port.destroy_layer(layer));
            owner
                .exports
                .iter()
                .for_each(|token| drop(self.surface_control.exported_drafts.remove(token)));
        }
    }
}
