//! Trees of subsurfaces.
//!
//! A synchronized subsurface's commits are merged in its cache, and its parent's next commit merges
//! that into its own. The children's order and positions are state of the parent.

use super::pending::{Offset, within_reach};
use super::{Surfaces, Update};
use crate::geometry::{LayerSpace, Rect};
use crate::layers::{LayerId, Transaction};
use crate::transaction::What;

/// How deep subsurfaces may nest, and popups too.
pub const MAX_NESTING: usize = 50;

#[derive(Default)]
pub struct Family {
    /// While it has a `wl_subsurface`.
    link: Option<Link>,
    /// Bottom to top, as of the next commit.
    children: Vec<Child>,
    /// How many of them lie under the surface itself.
    under: usize,
    is_restacked: bool,
    /// The children that have a cache or a new position.
    waiting: Vec<LayerId>,
    /// No less than the number of generations below it.
    height: usize,
}

struct Link {
    /// None once that has been destroyed.
    parent: Option<LayerId>,
    is_synchronized: bool,
    cache: Option<Update>,
    position: Offset,
    next_position: Option<Offset>,
    is_waiting: bool,
}

struct Child {
    layer: LayerId,
    /// None until the parent has committed.
    z: Option<i32>,
}

impl Surfaces {
    pub fn is_subsurface(&self, layer: LayerId) -> bool {
        self.link(layer).is_some()
    }

    /// The surface, its parent, and so on.
    pub fn lineage(&self, layer: LayerId) -> impl Iterator<Item = LayerId> {
        std::iter::successors(Some(layer), |&layer| self.link(layer)?.parent)
    }

    /// How deep the tree would be where `child` joins `parent`.
    pub fn depth_with(&self, parent: LayerId, child: LayerId) -> usize {
        self.lineage(parent).count() + self.get(child).map_or(0, |child| child.family.height)
    }

    pub fn adopt(&mut self, parent: LayerId, child: LayerId) {
        let Some(family) = self.family_mut(child) else { return };
        family.link = Some(Link {
            parent: Some(parent),
            is_synchronized: true,
            cache: None,
            position: Offset::zero(),
            next_position: None,
            is_waiting: false,
        });
        let height = family.height;
        for (generations, ancestor) in (1..).zip(self.lineage(parent).collect::<Vec<_>>()) {
            if let Some(family) = self.family_mut(ancestor) {
                family.height = family.height.max(height + generations);
            }
        }
        if let Some(family) = self.family_mut(parent) {
            family.children.push(Child { layer: child, z: None });
            family.is_restacked = true;
        }
        self.set_position(child, 0, 0);
    }

    /// Ends the surface's life as a subsurface, at once.
    pub fn disown(&mut self, layer: LayerId) {
        let ancestors: Vec<_> = self.lineage(layer).skip(1).collect();
        let Some(link) = self.family_mut(layer).and_then(|family| family.link.take()) else {
            return;
        };
        self.shape_changes += 1;
        for &ancestor in &ancestors {
            // A commit that is still held or cached must not bring it back.
            self.release_commits(ancestor);
            let cache = self.link_mut(ancestor).and_then(|link| link.cache.as_mut());
            if let Some(state) = cache.and_then(|cache| cache.changes.layers.get_mut(&layer)) {
                state.what -= What::PARENT;
            }
        }
        if let Some(parent) = link.parent {
            if let Some(family) = self.family_mut(parent) {
                family.take_child(layer);
                if let Some(place) = family.waiting.iter().position(|&child| child == layer) {
                    family.waiting.swap_remove(place);
                }
            }
            self.submit_behind(parent, Transaction::new().reparent(layer, None));
        }
        if let Some(cache) = link.cache {
            self.submit(layer, cache);
        }
    }

    /// Cuts all ties of a surface that is being destroyed.
    pub(super) fn disband(&mut self, layer: LayerId) {
        self.disown(layer);
        let children = self.family_mut(layer).map(|family| std::mem::take(&mut family.children));
        for child in children.unwrap_or_default() {
            if let Some(link) = self.link_mut(child.layer) {
                link.parent = None;
            }
        }
    }

    pub fn set_position(&mut self, layer: LayerId, x: i32, y: i32) {
        if let Some(link) = self.link_mut(layer) {
            link.next_position = Some(within_reach(Offset::new(x, y)));
            self.await_parent(layer);
        }
    }

    /// Puts the surface just above or below `other`. False if that is neither a sibling nor the parent.
    pub fn restack(&mut self, layer: LayerId, other: LayerId, is_above: bool) -> bool {
        let Some(parent) = self.link(layer).and_then(|link| link.parent) else { return true };
        let is_sibling =
            other != layer && self.link(other).is_some_and(|link| link.parent == Some(parent));
        let Some(family) = self.family_mut(parent).filter(|_| is_sibling || other == parent) else {
            return false;
        };
        let Some(child) = family.take_child(layer) else { return false };
        let (place, is_under) = match family.children.iter().position(|child| child.layer == other)
        {
            Some(place) => (place + usize::from(is_above), place < family.under),
            None => (family.under, !is_above),
        };
        family.children.insert(place, child);
        family.under += usize::from(is_under);
        family.is_restacked = true;
        true
    }

    pub fn set_synchronized(&mut self, layer: LayerId, is_synchronized: bool) {
        if let Some(link) = self.link_mut(layer) {
            link.is_synchronized = is_synchronized;
            self.flush_if_free(layer);
        }
    }

    /// The box around the surface and those of its descendants that are mapped.
    pub fn extent(&self, layer: LayerId) -> Option<Rect<LayerSpace>> {
        let surface = self.get(layer)?;
        let own = Rect::from_size(surface.layout.size()?.min(Offset::splat(1 << 23).to_size()));
        let placed = surface.family.children.iter().filter(|child| child.z.is_some());
        let extents = placed.filter_map(|child| {
            Some(self.extent(child.layer)?.translate(self.link(child.layer)?.position))
        });
        Some(extents.fold(own, |all, child| all.union(&child)))
    }

    /// An extent stays right for as long as this number stays the same.
    pub fn shape_changes(&self) -> u64 {
        self.shape_changes
    }

    /// Adds to a commit of `layer` all that was waiting for it.
    pub(super) fn gather_children(&mut self, layer: LayerId, update: &mut Update) {
        let Some(family) = self.family_mut(layer) else { return };
        let (waiting, is_restacked) =
            (std::mem::take(&mut family.waiting), std::mem::take(&mut family.is_restacked));
        if is_restacked {
            family.describe_stack(layer, &mut update.changes);
        }
        for child in waiting {
            let Some(link) = self.link_mut(child).filter(|link| link.parent == Some(layer)) else {
                continue;
            };
            link.is_waiting = false;
            if let Some(cache) = link.cache.take() {
                update.include(cache);
            }
            if let Some(position) = link.next_position.take() {
                link.position = position;
                update.changes.set_position(child, position.x.into(), position.y.into());
                self.shape_changes += 1;
            }
        }
    }

    pub(super) fn commit_subsurface(&mut self, layer: LayerId, mut update: Update) {
        let is_synchronized = self.is_synchronized(layer);
        if is_synchronized {
            update.terms.awaits.clear();
        }
        let Some(link) = self.link_mut(layer) else { return };
        match &mut link.cache {
            Some(cache) => cache.follow_with(update),
            None => link.cache = Some(update),
        }
        if is_synchronized {
            self.await_parent(layer);
        } else {
            self.flush(layer);
        }
    }

    fn is_synchronized(&self, layer: LayerId) -> bool {
        self.lineage(layer).any(|layer| self.link(layer).is_some_and(|link| link.is_synchronized))
    }

    /// Submits the caches that nothing holds back any more.
    fn flush_if_free(&mut self, layer: LayerId) {
        if !self.is_synchronized(layer) {
            self.flush(layer);
            let children = self.get(layer).into_iter().flat_map(|surface| &surface.family.children);
            children
                .map(|child| child.layer)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|child| self.flush_if_free(child));
        }
    }

    fn flush(&mut self, layer: LayerId) {
        if let Some(cache) = self.link_mut(layer).and_then(|link| link.cache.take()) {
            self.submit(layer, cache);
        }
    }

    fn await_parent(&mut self, layer: LayerId) {
        let Some(link) = self.link_mut(layer).filter(|link| !link.is_waiting) else { return };
        link.is_waiting = true;
        if let Some(family) = link.parent.and_then(|parent| self.family_mut(parent)) {
            family.waiting.push(layer);
        }
    }

    fn family_mut(&mut self, layer: LayerId) -> Option<&mut Family> {
        Some(&mut self.get_mut(layer)?.family)
    }

    fn link(&self, layer: LayerId) -> Option<&Link> {
        self.get(layer)?.family.link.as_ref()
    }

    fn link_mut(&mut self, layer: LayerId) -> Option<&mut Link> {
        self.family_mut(layer)?.link.as_mut()
    }
}

impl Family {
    fn take_child(&mut self, layer: LayerId) -> Option<Child> {
        let place = self.children.iter().position(|child| child.layer == layer)?;
        self.under -= usize::from(place < self.under);
        Some(self.children.remove(place))
    }

    fn describe_stack(&mut self, parent: LayerId, changes: &mut Transaction) {
        for (z, child) in (-(self.under as i32)..).zip(&mut self.children) {
            match child.z.replace(z) {
                Some(old) if old == z => (),
                Some(_) => _ = changes.set_layer(child.layer, z),
                None => _ = changes.set_layer(child.layer, z).reparent(child.layer, Some(&parent)),
            }
        }
    }
}
