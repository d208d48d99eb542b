//! From transactions to snapshots: SurfaceFlinger's front end.
//!
//! A transaction comes in by the [`Port`], waits in its queue until it is ready, and is applied to
//! the tree. The [`Snapshots`] then follow, and are all that later stages read.

mod appearance;
mod handles;
mod port;
mod queue;
mod snapshots;
mod stacking;
#[cfg(test)]
pub mod tests;
mod tree;

pub use appearance::{Appearance, BufferLayout, Content};
pub use handles::{
    ClientKey, DisplayId, DisplayState, LayerId, LayerState, Listener, Observer, Server, Shown,
    Transaction,
};
pub use port::{LayerHandle, Origin, Port};
pub use queue::{BOGUS_DELAY, Terms, Wait};
pub use snapshots::{Mark, Snapshot, SnapshotKey, Snapshots};
pub use tree::{MAX_DEPTH, Tree};

use self::port::Message;
use self::queue::Queues;
use crate::time::Timestamp;
use crate::transaction::{ApplyToken, What};

/// All layers, and the transactions that are on their way to them.
#[derive(Default)]
pub struct Scene {
    port: Port,
    queues: Queues,
    tree: Tree,
    snapshots: Snapshots,
    /// Layers that have lost their handle, but that a queued transaction still names.
    released: Vec<LayerId>,
    focus: Option<LayerId>,
    latches: u64,
    changes: Vec<Change>,
}

/// What a transaction set on one layer.
pub struct Change {
    pub layer: LayerId,
    pub what: What,
    pub desired_present_time: Option<Timestamp>,
}

/// A transaction that has been applied to the layers. The rest of it is the caller's to carry out.
pub struct Applied {
    /// Its layer states and listeners are gone.
    pub rest: Transaction,
    pub updates: Vec<Update>,
}

/// A listener whose transaction has been applied, and now waits for a frame.
pub struct Update {
    pub listener: Listener,
    /// The listener's own layer, or else the first that its transaction changed.
    pub subject: Option<LayerId>,
    /// How many buffers that layer had had by then.
    buffers_ever: Option<u64>,
}

impl From<Listener> for Update {
    fn from(listener: Listener) -> Self {
        Self { subject: listener.layer, listener, buffers_ever: None }
    }
}

impl Scene {
    pub fn port(&self) -> &Port {
        &self.port
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn snapshots(&self) -> &Snapshots {
        &self.snapshots
    }

    /// The layer that should have the keyboard.
    pub fn focus(&self) -> Option<LayerId> {
        self.focus
    }

    /// The transaction at the head of each queue that stands still, and what it waits for.
    pub fn waits(&self) -> impl Iterator<Item = (&Transaction, &Wait)> {
        self.queues.waits()
    }

    /// How many transactions wait under `token`.
    pub fn backlog(&self, token: ApplyToken) -> usize {
        self.queues.backlog(token)
    }

    /// Whether the layer of `update` has had another buffer since.
    pub fn is_superseded(&self, update: &Update) -> bool {
        let layer = update.listener.layer.and_then(|layer| self.tree.get(layer));
        layer.zip(update.buffers_ever).is_some_and(|(layer, then)| layer.buffers_ever != then)
    }

    /// The layers whose appearance has changed since the last call; none if that may be any.
    pub fn take_moved(&mut self) -> Option<Vec<LayerId>> {
        self.snapshots.moved.replace(Vec::new())
    }

    /// What the last commit applied.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Notes that a frame has taken the snapshots.
    pub fn count_latch(&mut self) {
        self.latches += 1;
    }

    /// Applies every transaction that is ready, and brings the snapshots up to date.
    ///
    /// `expected` tells when a transaction would be presented if it were applied now.
    pub fn commit(
        &mut self,
        expected: impl Fn(&Transaction, &Snapshots) -> Timestamp,
    ) -> Vec<Applied> {
        let Self { port, queues, tree, snapshots, .. } = self;
        let expected = |transaction: &Transaction| expected(transaction, snapshots);
        let mut applied = Vec::new();
        self.changes.clear();
        let mut apply = |tree: &mut Tree, mut rest: Transaction| {
            let first_layer = rest.layers.keys().next().copied();
            self.changes.extend(rest.layers.iter().map(|(&layer, state)| Change {
                layer,
                what: state.what,
                desired_present_time: rest.desired_present_time,
            }));
            tree.apply(std::mem::take(&mut rest.layers), self.latches);
            self.focus = rest.focus.take().unwrap_or(self.focus);
            if !rest.is_empty() {
                let update = |listener: Listener| Update {
                    subject: listener.layer.or(first_layer),
                    buffers_ever: listener.layer.and_then(|id| Some(tree.get(id)?.buffers_ever)),
                    listener,
                };
                let updates = rest.listeners.drain(..).map(update).collect();
                applied.push(Applied { rest, updates });
            }
        };

        queues.forget_past_holds();
        while let Some(message) = port.receive() {
            match message {
                Message::Create { layer, origin, name } => tree.create(layer, origin, name),
                Message::Release(layer) => self.released.push(layer),
                Message::Destroy(layer) => tree.destroy(layer),
                Message::Expedite(token) => queues.expedite(token),
                Message::Apply(transaction, terms) => {
                    if let Some(ready) = queues.pass_or_push(transaction, terms, tree, &expected) {
                        apply(tree, ready);
                    }
                }
            }
        }
        // One queue's progress can be what another waits for.
        let (mut tokens, mut has_progressed) = (queues.tokens(), true);
        while std::mem::take(&mut has_progressed) {
            for &token in &tokens {
                while let Some(ready) = queues.pop_ready(token, tree, &expected) {
                    apply(tree, ready);
                    has_progressed = true;
                }
            }
            tokens.retain(|&token| queues.waits_for_another(token));
        }
        for layer in self.released.extract_if(.., |layer| !queues.mention(*layer)) {
            tree.release_handle(layer);
        }
        let changes = tree.take_changes();
        snapshots.update(tree, changes);
        applied
    }
}
