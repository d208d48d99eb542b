//! What has been asked of each layer, who its children are, and when it dies.

use std::collections::BTreeSet;
use std::iter::successors;

use rustc_hash::FxHashMap;

use super::appearance::INHERITED_FLAGS;
use super::{LayerId, LayerState, Origin};
use crate::buffer::ContentHistory;
use crate::geometry::Region;
use crate::transaction::{LayerFlags, What};

/// Layers deeper than this are not drawn.
pub const MAX_DEPTH: usize = 128;

#[derive(Default)]
pub struct Tree {
    layers: FxHashMap<LayerId, Layer>,
    roots: BTreeSet<LayerId>,
    changes: TreeChanges,
    deaths: u64,
}

pub struct Layer {
    /// Every state so far, merged.
    pub state: LayerState,
    pub children: BTreeSet<LayerId>,
    pub origin: Origin,
    pub history: ContentHistory,
    /// The number of its latest buffer.
    pub frame_number: u64,
    /// How often its buffer has been set.
    pub buffers_ever: u64,
    has_handle: bool,
}

/// What has happened since the snapshots were last brought up to date.
#[derive(Default)]
pub struct TreeChanges {
    /// Whether it may have changed which layers are reachable, or their order.
    pub hierarchy: bool,
    /// The layers that changed in any other way.
    pub layers: Vec<LayerId>,
}

impl Tree {
    pub fn get(&self, layer: LayerId) -> Option<&Layer> {
        self.layers.get(&layer)
    }

    pub fn roots(&self) -> impl Iterator<Item = LayerId> {
        self.roots.iter().copied()
    }

    /// The layer, its parent, and so on. It ends even in a cycle.
    pub fn lineage(&self, layer: LayerId) -> impl Iterator<Item = LayerId> {
        successors(Some(layer), |&layer| self.get(layer)?.state.parent).take(MAX_DEPTH)
    }

    /// How many layers have ended.
    pub fn deaths(&self) -> u64 {
        self.deaths
    }

    pub fn take_changes(&mut self) -> TreeChanges {
        std::mem::take(&mut self.changes)
    }

    pub fn create(&mut self, id: LayerId, origin: Origin, name: String) {
        let mut state = LayerState::default();
        state.metadata.insert("name".to_owned(), name);
        let (children, history, frame_number, buffers_ever) = Default::default();
        let layer = Layer {
            state,
            children,
            origin,
            history,
            frame_number,
            buffers_ever,
            has_handle: true,
        };
        self.layers.insert(id, layer);
        if origin != Origin::Offscreen {
            self.roots.insert(id);
            self.changes.hierarchy = true;
        }
    }

    pub fn release_handle(&mut self, id: LayerId) {
        if let Some(layer) = self.layers.get_mut(&id) {
            layer.has_handle = false;
            self.destroy_if_unheld(id);
        }
    }

    pub fn destroy(&mut self, id: LayerId) {
        let parent = self.layers.get_mut(&id).and_then(|layer| layer.state.parent.take());
        if let Some(parent) = parent.and_then(|parent| self.layers.get_mut(&parent)) {
            parent.children.remove(&id);
        }
        self.release_handle(id);
    }

    /// Applies the states of one transaction. `frame` counts latches, to group damage by.
    pub fn apply(&mut self, states: impl IntoIterator<Item = (LayerId, LayerState)>, frame: u64) {
        let mut moved = Vec::new();
        for (id, mut state) in states {
            if state.parent == Some(id) {
                state.what -= What::PARENT;
            }
            if state.what.intersects(What::PARENT | What::Z) {
                moved.push(id);
            }
            self.apply_state(id, state, frame);
        }
        // Only now, so that the order of the states within a transaction makes no difference.
        for id in moved {
            self.break_relative_loop(id);
            self.destroy_if_unheld(id);
        }
    }

    fn apply_state(&mut self, id: LayerId, mut state: LayerState, frame: u64) {
        state.parent = state.parent.filter(|parent| self.layers.contains_key(parent));
        let Some(layer) = self.layers.get_mut(&id) else { return };
        let (what, old_parent) = (state.what, layer.state.parent);
        if what.contains(What::PARENT) && state.parent.is_none() {
            layer.state.relative_to = None;
        }
        layer.record_content(&mut state, frame);

        let place = |own: &LayerState| {
            let far_reaching = own.flags & (LayerFlags::HIDDEN | INHERITED_FLAGS);
            let extras = (own.background_color.is_some(), own.mirror.clone());
            (own.parent, own.relative_to, own.z, own.layer_stack, far_reaching, extras)
        };
        let old_place = place(&layer.state);
        layer.state.merge(state);
        layer.state.damage = Region::new();
        self.changes.hierarchy |= place(&layer.state) != old_place;
        self.changes.layers.push(id);

        if what.contains(What::PARENT) {
            let new_parent = layer.state.parent;
            self.changes.hierarchy |= self.roots.remove(&id);
            if let Some(parent) = old_parent.and_then(|parent| self.layers.get_mut(&parent)) {
                parent.children.remove(&id);
            }
            if let Some(parent) = new_parent.and_then(|parent| self.layers.get_mut(&parent)) {
                parent.children.insert(id);
            }
        }
    }

    /// If `start` is now stacked under itself, the first anchor on the way round is lost.
    fn break_relative_loop(&mut self, start: LayerId) {
        let stacked_under = |&id: &LayerId| {
            let state = &self.get(id)?.state;
            state.relative_to.or(state.parent)
        };
        let way = || successors(Some(start), stacked_under).take(MAX_DEPTH);
        if way().skip(1).any(|id| id == start)
            && let Some(anchored) =
                way().find(|&id| self.get(id).is_some_and(|own| own.state.relative_to.is_some()))
            && let Some(layer) = self.layers.get_mut(&anchored)
        {
            layer.state.relative_to = Some(LayerId::DEAD);
            self.changes.hierarchy = true;
        }
    }

    fn destroy_if_unheld(&mut self, id: LayerId) {
        // With a list rather than by recursion: a chain of layers can be of any length.
        let mut doubtful = vec![id];
        while let Some(id) = doubtful.pop() {
            // A layer in a cycle of parents is held by nothing but that cycle.
            let is_unheld = |layer: &Layer| {
                !layer.has_handle
                    && (layer.state.parent.is_none() || self.lineage(id).skip(1).any(|up| up == id))
            };
            if !self.get(id).is_some_and(is_unheld) {
                continue;
            }
            let Some(dead) = self.layers.remove(&id) else { continue };
            if let Some(parent) = dead.state.parent.and_then(|parent| self.layers.get_mut(&parent))
            {
                parent.children.remove(&id);
            }
            self.roots.remove(&id);
            self.deaths += 1;
            self.changes.hierarchy = true;
            for child in dead.children {
                if let Some(orphan) = self.layers.get_mut(&child) {
                    (orphan.state.parent, orphan.state.relative_to) = (None, None);
                    doubtful.push(child);
                }
            }
        }
    }
}

impl Layer {
    /// Moves the damage of `state` into the history, and numbers its buffer.
    fn record_content(&mut self, state: &mut LayerState, frame: u64) {
        let mut damage = state.take_damage();
        if state.what.contains(What::BUFFER) {
            self.buffers_ever += 1;
            let Some(new) = &mut state.buffer else {
                // A new history lets the engine drop what it cached for the old one.
                self.history = ContentHistory::default();
                return;
            };
            self.frame_number = new.frame_number.unwrap_or(self.frame_number.saturating_add(1));
            new.fence = None;
            let layout = |it: &crate::buffer::Buffer| (it.size(), it.format(), it.is_upside_down());
            if self.state.buffer.as_ref().map(|old| layout(&old.buffer))
                != Some(layout(&new.buffer))
            {
                damage = Region::everything();
            }
        }
        if let Some(data) = state.buffer.as_ref().or(self.state.buffer.as_ref()) {
            damage = data.buffer.reorder(damage);
        }
        if !damage.is_empty() {
            self.history.record(frame, damage);
        }
    }

    pub fn name(&self) -> &str {
        self.state.metadata.get("name").map_or("", String::as_str)
    }
}
