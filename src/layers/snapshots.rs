//! The tree, flattened into what later stages read: one snapshot for each layer that can be reached.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::appearance::INHERITED_FLAGS;
use super::tree::{Layer, MAX_DEPTH, Tree, TreeChanges};
use super::{Appearance, LayerId, LayerState, Origin, stacking};
use crate::buffer::{Buffer, ContentHistory};
use crate::geometry::{PointF, StackSpace};
use crate::transaction::{LayerFlags, LayerStack, Mirror};

/// Mirrors of mirrors multiply, so their nesting and their copies are bounded.
const MAX_MIRROR_NESTING: usize = 3;
const MAX_MIRRORED_SNAPSHOTS: usize = 32 * 1024;

/// A reader that is more new buffers behind than this starts afresh.
const REMEMBERED_UPDATES: usize = 1024;

/// Names a snapshot from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SnapshotKey {
    pub layer: LayerId,
    /// The mirror layers through which it is seen, outermost first.
    pub mirrors: [Option<LayerId>; MAX_MIRROR_NESTING],
    /// Whether this is the layer's background colour rather than the layer.
    pub is_background: bool,
}

impl SnapshotKey {
    /// The layer itself, not a copy of it.
    pub fn of(layer: LayerId) -> Self {
        Self { layer, mirrors: [None; MAX_MIRROR_NESTING], is_background: false }
    }

    /// Another layer, seen through the same mirrors.
    pub(super) fn beside(self, layer: LayerId) -> Self {
        Self { layer, mirrors: self.mirrors, is_background: false }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub key: SnapshotKey,
    pub appearance: Appearance,
    pub pixels: Option<Pixels>,
    pub(super) parent: Option<usize>,
    /// Its descendants follow it directly, up to this index.
    end: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    pub buffer: Buffer,
    pub history: ContentHistory,
}

#[derive(Default)]
pub struct Snapshots {
    /// Each parent before its descendants. Hidden and offscreen layers are not here.
    all: Vec<Snapshot>,
    /// Indices into `all`, bottom to top.
    order: Vec<usize>,
    by_layer: FxHashMap<LayerId, SmallVec<[usize; 2]>>,
    /// All but the first snapshot of each layer. Mirrors can make too many to search.
    by_key: FxHashMap<SnapshotKey, usize>,
    mark: Mark,
    /// The snapshots that got new pixels, up to `mark`.
    updates: VecDeque<usize>,
    /// See [`super::Scene::take_moved`].
    pub(super) moved: Option<Vec<LayerId>>,
}

/// A moment in the life of the snapshots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    geometry: u64,
    updates: u64,
}

impl Mark {
    /// Whether nothing but pixels changed between the two, so that indices still hold.
    pub fn has_geometry_of(self, other: Self) -> bool {
        self.geometry == other.geometry
    }
}

impl Snapshots {
    pub fn mark(&self) -> Mark {
        self.mark
    }

    /// The indices of the snapshots that got new pixels since `mark`; none if more than that changed.
    pub fn updates_since(&self, mark: Mark) -> Option<impl Iterator<Item = usize>> {
        let missed = usize::try_from(self.mark.updates - mark.updates).ok()?;
        let first = self.updates.len().checked_sub(missed)?;
        mark.has_geometry_of(self.mark).then(|| self.updates.range(first..).copied())
    }

    pub fn at(&self, index: usize) -> &Snapshot {
        &self.all[index]
    }

    /// Those that are drawn or given input, bottom to top, with their indices.
    pub fn stacked(&self) -> impl DoubleEndedIterator<Item = (usize, &Snapshot)> {
        self.order.iter().map(|&index| (index, &self.all[index]))
    }

    /// The indices of a layer and of its copies in mirrors.
    pub fn indices_of(&self, layer: LayerId) -> &[usize] {
        self.by_layer.get(&layer).map_or(&[], |indices| indices)
    }

    /// Those that can be reached, in no order.
    pub fn layers(&self) -> impl Iterator<Item = LayerId> {
        self.by_layer.keys().copied()
    }

    pub fn index_of(&self, key: SnapshotKey) -> Option<usize> {
        let first = self.indices_of(key.layer).first().filter(|&&it| self.all[it].key == key);
        first.or_else(|| self.by_key.get(&key)).copied()
    }

    pub fn get(&self, key: SnapshotKey) -> Option<&Snapshot> {
        self.index_of(key).map(|index| &self.all[index])
    }

    /// The indices of a snapshot and of all its descendants.
    pub fn subtree(&self, index: usize) -> Range<usize> {
        index..self.all[index].end
    }

    /// The layers that take input at `point`, top to bottom.
    pub fn input_targets(
        &self,
        stack: LayerStack,
        point: PointF<StackSpace>,
    ) -> impl Iterator<Item = &Snapshot> {
        self.stacked().rev().map(|(_, snapshot)| snapshot).filter(
            move |Snapshot { appearance, .. }| {
                appearance.stack == stack
                    && !appearance.is_cursor
                    && appearance.takes_input_at(point)
            },
        )
    }

    pub(super) fn update(&mut self, tree: &Tree, changes: TreeChanges) {
        if changes.hierarchy {
            return self.rebuild(tree);
        }
        let mut indices: Vec<_> =
            changes.layers.iter().flat_map(|&layer| self.indices_of(layer)).copied().collect();
        // Parents first, and each snapshot once.
        indices.sort_unstable();
        let mut done = 0;
        for index in indices {
            if index < done {
                continue;
            }
            done = index + 1;
            if self.refresh(tree, index) {
                self.mark.geometry += 1;
                done = self.all[index].end;
                (index + 1..done).for_each(|descendant| _ = self.refresh(tree, descendant));
                if let Some(moved) = &mut self.moved {
                    moved.extend(self.all[index..done].iter().map(|snapshot| snapshot.key.layer));
                }
            }
        }
    }

    /// Derives one snapshot again, and tells whether more than its pixels changed.
    fn refresh(&mut self, tree: &Tree, index: usize) -> bool {
        let Snapshot { key, parent, .. } = self.all[index];
        let Some(layer) = tree.get(key.layer) else { return false };
        let (appearance, pixels) = self.derive(tree, key, layer, parent);
        let snapshot = &mut self.all[index];
        if snapshot.pixels != pixels {
            snapshot.pixels = pixels;
            if self.updates.len() == REMEMBERED_UPDATES {
                self.updates.pop_front();
            }
            self.updates.push_back(index);
            self.mark.updates += 1;
        }
        std::mem::replace(&mut snapshot.appearance, appearance) != snapshot.appearance
    }

    fn derive(
        &self,
        tree: &Tree,
        key: SnapshotKey,
        layer: &Layer,
        parent: Option<usize>,
    ) -> (Appearance, Option<Pixels>) {
        let is_mirror_source = parent.is_some_and(|it| self.all[it].key.mirrors != key.mirrors);
        let above_roots;
        let parent = match parent {
            Some(parent) => &self.all[parent].appearance,
            None => {
                let is_cursor = layer.origin == Origin::CursorRoot;
                above_roots = Appearance::above_roots(layer.state.layer_stack, is_cursor);
                &above_roots
            }
        };
        if let Some([red, green, blue, alpha]) = layer.state.background_color
            && key.is_background
        {
            let fill = LayerState { color: Some([red, green, blue]), alpha, ..Default::default() };
            return (Appearance::derive(&fill, parent), None);
        }
        let pixels = (layer.state.buffer.as_ref())
            .map(|data| Pixels { buffer: data.buffer.clone(), history: layer.history.clone() });
        let mut appearance = Appearance::derive(&layer.state, parent);
        if is_mirror_source {
            // Or else a mirror would get round the secrecy of the source's ancestors.
            let ancestors = tree.lineage(key.layer).filter_map(|ancestor| tree.get(ancestor));
            appearance.flags.extend(ancestors.map(|it| it.state.flags & INHERITED_FLAGS));
        }
        (appearance, pixels)
    }

    pub(super) fn rebuild(&mut self, tree: &Tree) {
        self.all.clear();
        self.by_layer.clear();
        self.by_key.clear();
        self.moved = None;
        self.mark.geometry += 1;
        let mut walk = Walk {
            tree,
            depth: 0,
            copies_left: MAX_MIRRORED_SNAPSHOTS,
            omitted: LayerFlags::HIDDEN,
        };
        for root in tree.roots() {
            self.add_subtree(&mut walk, SnapshotKey::of(root), None);
        }
        self.order = stacking::bottom_to_top(self, &self.all, tree);
    }

    fn add_subtree(&mut self, walk: &mut Walk<'_>, key: SnapshotKey, parent: Option<usize>) {
        let Some(layer) = walk.tree.get(key.layer) else { return };
        let is_copy = key.mirrors[0].is_some();
        // A copy that is left out counts too, or each mirror could walk any number of those.
        let Some(copies_left) = walk.copies_left.checked_sub(usize::from(is_copy)) else { return };
        walk.copies_left = copies_left;
        if walk.depth == MAX_DEPTH || layer.state.flags.intersects(walk.omitted) {
            return;
        }
        walk.depth += 1;
        let own = self.add(walk.tree, key, layer, parent);
        if layer.state.background_color.is_some() {
            self.add(walk.tree, SnapshotKey { is_background: true, ..key }, layer, Some(own));
        }
        for &child in &layer.children {
            self.add_subtree(walk, key.beside(child), Some(own));
        }
        if let Some(mirror) = &layer.state.mirror {
            self.add_mirrored(walk, mirror, own);
        }
        self.all[own].end = self.all.len();
        walk.depth -= 1;
    }

    fn add_mirrored(&mut self, walk: &mut Walk<'_>, mirror: &Mirror<super::Server>, own: usize) {
        let SnapshotKey { layer, mut mirrors, .. } = self.all[own].key;
        // A mirror that is part of what it shows is empty in its own picture.
        let is_in_itself = mirrors.contains(&Some(layer));
        let Some(free) = mirrors.iter_mut().find(|place| place.is_none() && !is_in_itself) else {
            return;
        };
        *free = Some(layer);
        let copy_of = |layer| SnapshotKey { layer, mirrors, is_background: false };
        match *mirror {
            Mirror::Layer(source) => self.add_subtree(walk, copy_of(source), Some(own)),
            Mirror::Stack(stack) => {
                let (tree, omitted) = (walk.tree, walk.omitted);
                walk.omitted |= LayerFlags::SKIP_SCREENSHOT;
                let is_shown = |root: &Layer| {
                    root.state.layer_stack == stack && root.origin != Origin::CursorRoot
                };
                for root in tree.roots().filter(|&root| tree.get(root).is_some_and(is_shown)) {
                    self.add_subtree(walk, copy_of(root), Some(own));
                }
                walk.omitted = omitted;
            }
        }
    }

    fn add(
        &mut self,
        tree: &Tree,
        key: SnapshotKey,
        layer: &Layer,
        parent: Option<usize>,
    ) -> usize {
        let index = self.all.len();
        let (appearance, pixels) = self.derive(tree, key, layer, parent);
        self.all.push(Snapshot { key, appearance, pixels, parent, end: index + 1 });
        let indices = self.by_layer.entry(key.layer).or_default();
        if !indices.is_empty() {
            self.by_key.entry(key).or_insert(index);
        }
        indices.push(index);
        index
    }
}

struct Walk<'a> {
    tree: &'a Tree,
    depth: usize,
    copies_left: usize,
    /// Layers with any of these flags are left out, with their descendants.
    omitted: LayerFlags,
}
