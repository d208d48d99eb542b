//! A surface's double-buffered state, and the update that a commit makes of it.

use euclid::Vector2D;
use smallvec::{SmallVec, smallvec};
use smithay::wayland::compositor::get_role;
use smithay::wayland::seat::CURSOR_IMAGE_ROLE;
use wayland_server::protocol::wl_surface::Error;

use super::feedback::{CurrentListeners, Requested};
use super::{Layout, Surface};
use crate::geometry::{BufferSpace, LayerSpace, Region};
use crate::layers::{LayerId, Terms, Transaction};
use crate::wayland::buffers::{Attached, Buffers};
use crate::wayland::dispatch::{Blame, Outcome};
use crate::wayland::outputs::OutputObjects;
use crate::wayland::region::RECTS_PER_LAYER;
use crate::wayland::{syncobj, viewporter};

/// No offset or position is further from its origin than this, so that their sums cannot overflow.
const REACH: i32 = 1 << 23;

pub type Offset = Vector2D<i32, LayerSpace>;

pub fn within_reach(offset: Offset) -> Offset {
    offset.clamp(Offset::splat(-REACH), Offset::splat(REACH))
}

#[derive(Default)]
pub struct Pending {
    /// The state that is simply a field of the layer.
    pub changes: Transaction,
    /// It lasts from one commit to the next. Its buffer size is brought up to date only then.
    pub layout: Layout,
    pub requested: Requested,
    pub sets_barrier: bool,
    pub awaits_barrier: bool,
    pub(super) buffer: Option<Option<Attached>>,
    pub(super) offset: Offset,
    pub(super) surface_damage: Region<LayerSpace>,
    pub(super) buffer_damage: Region<BufferSpace>,
}

/// What a commit changes, with that of the synchronized subsurfaces that were waiting for it.
#[derive(Default)]
pub struct Update {
    pub changes: Transaction,
    /// How far the surface that was committed wants to move. A subsurface cannot.
    pub offset: Offset,
    pub(super) terms: Terms,
    current: CurrentListeners,
    /// The surfaces whose commits it holds.
    pub(super) members: SmallVec<[LayerId; 2]>,
}

impl Pending {
    pub(super) fn first(layer: LayerId) -> Self {
        let mut pending = Self::default();
        pending.changes.hide(layer).set_input_region(layer, Region::everything());
        pending
    }
}

impl Surface {
    pub(super) fn take_update(
        &mut self,
        buffers: &mut Buffers,
        outputs: &OutputObjects,
    ) -> Outcome<Update> {
        let layer = self.layer.id();
        if let Some(buffer) = &self.pending.buffer {
            self.pending.layout.buffer_size = buffer.as_ref().map(|buffer| buffer.image.size());
        }
        let layout = self.pending.layout;
        if layout != self.layout {
            self.check(&layout)?;
        }
        let fresh = Pending { layout, ..Pending::default() };
        let Pending {
            mut changes,
            requested,
            sets_barrier,
            awaits_barrier,
            buffer,
            offset,
            surface_damage,
            buffer_damage,
            ..
        } = std::mem::replace(&mut self.pending, fresh);
        let old = std::mem::replace(&mut self.layout, layout);

        match (old.buffer_size, layout.buffer_size) {
            (None, Some(_)) => _ = changes.show(layer),
            (Some(_), None) => _ = changes.hide(layer),
            _ => (),
        }
        let is_attached = buffer.is_some();
        let buffer = buffer.flatten().map(|it| buffers.lease(it, &self.object)).transpose()?;
        let buffer = syncobj::synchronize(self, buffer)?;
        if is_attached {
            changes.set_buffer_data(layer, buffer);
            if layout == old {
                changes.add_damage(layer, &buffer_damage.union(&layout.to_buffer(&surface_damage)));
            }
        }
        if layout != old {
            layout.describe(layer, &mut changes);
        }
        changes.listeners.extend(requested.into_listener(layer, self.client, outputs));
        let is_time_binding = changes.desired_present_time.is_some();
        let mut terms = Terms { is_time_binding, ..Terms::default() };
        terms.holds.extend(sets_barrier.then_some(layer));
        terms.awaits.extend(awaits_barrier.then_some(layer));
        Ok(Update { changes, offset, terms, members: smallvec![layer], ..Update::default() })
    }

    fn check(&self, layout: &Layout) -> Outcome {
        viewporter::check(self, layout)?;
        // Cursor themes come in odd sizes, and toolkits pass them on as they are.
        let is_excused = || get_role(&self.object).is_none_or(|role| role == CURSOR_IMAGE_ROLE);
        let fits = layout.scale_divides_buffer() || layout.source.is_some() || is_excused();
        self.object.require(
            fits,
            Error::InvalidSize,
            "the buffer's size is not a multiple of its scale",
        )
    }
}

impl Update {
    /// Its memory, in states of a layer.
    pub(super) fn weight(&self) -> usize {
        let regions = self.changes.layers.values().flat_map(|state| {
            [&state.opaque_region, &state.input_region].into_iter().chain(&state.blur_region)
        });
        let rects: usize = regions.map(|region| region.rects().len()).sum();
        self.changes.layers.len().max(1) + rects / RECTS_PER_LAYER
    }

    /// Adds a later commit of the same surface.
    pub(super) fn follow_with(&mut self, later: Self) {
        self.current.supersede(&self.changes, &later.changes);
        self.include(later);
        self.members.sort_unstable();
        self.members.dedup();
        self.terms.holds.sort_unstable();
        self.terms.holds.dedup();
        self.terms.awaits.dedup();
    }

    /// Adds the commit of a subsurface.
    pub(super) fn include(&mut self, mut other: Self) {
        let time = self.changes.desired_present_time.max(other.changes.desired_present_time);
        self.changes.merge(&mut other.changes).desired_present_time = time;
        self.terms.include(other.terms);
        self.members.append(&mut other.members);
    }
}
