//! `zwp_pointer_constraints_v1`: locking the pointer, and confining it to a part of a surface.
//!
//! A constraint holds only while its window has the keyboard, so switching windows always ends it.
//! All of it is worked out on the surface itself, however that is scaled or turned.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::pointer_constraints::zv1::server::{
    zwp_confined_pointer_v1::{self as confined, ZwpConfinedPointerV1 as Confined},
    zwp_locked_pointer_v1::{self as locked, ZwpLockedPointerV1 as Locked},
    zwp_pointer_constraints_v1::{Error, Lifetime, Request, ZwpPointerConstraintsV1 as Manager},
};
use wayland_server::protocol::wl_region::WlRegion;
use wayland_server::{DisplayHandle, WEnum};

use super::{Hold, fence};
use crate::geometry::{LayerSpace, PointF, Region, StackSpace};
use crate::layers::{Appearance, LayerId, SnapshotKey};
use crate::time::Timestamp;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::region::{Purpose, RegionCopies};
use crate::wayland::surface::layer_of;

#[derive(Default)]
pub struct Constraints {
    all: FxHashMap<LayerId, Constraint>,
    /// The picture of a surface that holds the pointer now.
    active: Option<SnapshotKey>,
    /// Where a lock that has ended wants the pointer.
    warp: Option<PointF<StackSpace>>,
}

struct Constraint {
    object: Object,
    is_persistent: bool,
    region: Region<LayerSpace>,
    /// Where the client draws a locked cursor.
    hint: Option<PointF<LayerSpace>>,
    next_region: Option<Region<LayerSpace>>,
    next_hint: Option<PointF<LayerSpace>>,
}

#[derive(PartialEq)]
enum Object {
    Locked(Locked),
    Confined(Confined),
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

fn region_or_all(
    region: Option<WlRegion>,
    layer: LayerId,
    copies: &mut RegionCopies,
) -> Outcome<Region<LayerSpace>> {
    Ok(copies.take(region, layer, Purpose::Constraint)?.unwrap_or_else(Region::everything))
}

impl Constraints {
    pub fn active(&self) -> Option<SnapshotKey> {
        self.active
    }

    pub fn is_locked(&self) -> bool {
        let constraint = self.active.and_then(|key| self.all.get(&key.layer));
        constraint.is_some_and(|constraint| matches!(constraint.object, Object::Locked(_)))
    }

    /// The constraint of `layer`, unless `object` has been spent and so has none.
    fn own(&mut self, layer: LayerId, object: &Object) -> Option<&mut Constraint> {
        self.all.get_mut(&layer).filter(|constraint| constraint.object == *object)
    }
}

impl State {
    pub(in crate::wayland) fn commit_constraint(&mut self, layer: LayerId) {
        let Some(constraint) = self.seat.constraints.all.get_mut(&layer) else { return };
        constraint.hint = constraint.next_hint.take().or(constraint.hint);
        if let Some(region) = constraint.next_region.take() {
            constraint.region = region;
        }
    }

    /// Where the pointer ends up on its way `to` a point.
    pub(super) fn constrain(&self, to: PointF<StackSpace>) -> PointF<StackSpace> {
        let Some(key) = self.seat.constraints.active else { return to };
        let from = self.seat.pointer.position;
        let slid = || {
            let (appearance, room) = self.room_on(key)?;
            let end = fence::slide(&room, appearance.locate(from)?, appearance.locate(to)?);
            self.if_reachable(key, end)
        };
        if self.seat.constraints.is_locked() { from } else { slid().unwrap_or(from) }
    }

    /// Starts and ends constraints as the pointer, the focus and the scene call for.
    pub(super) fn update_constraint(&mut self, now: Timestamp) {
        if let Some(key) = self.seat.constraints.active {
            let is_locked = self.seat.constraints.is_locked();
            let position = self.seat.pointer.position;
            let inside =
                self.room_on(key).filter(|_| self.may_constrain(key)).and_then(|(it, room)| {
                    let point = it.locate(position)?;
                    let stays = is_locked || fence::contains(&room, point);
                    if stays {
                        Some(position)
                    } else {
                        self.if_reachable(key, fence::nearest(&room, point)?)
                    }
                });
            match inside {
                Some(inside) if inside == position => (),
                Some(inside) => self.move_pointer(inside, now),
                None => self.end_constraint(),
            }
        }
        if let Some(position) = self.seat.constraints.warp.take() {
            self.move_pointer(position, now);
        }
        if self.seat.constraints.active.is_none()
            && let Some(hit) = self.seat.pointer.told()
            && let Some(constraint) = self.seat.constraints.all.get(&hit.key.layer)
            && self.may_constrain(hit.key)
            && self.room_on(hit.key).is_some_and(|(_, room)| fence::contains(&room, hit.point))
        {
            match &constraint.object {
                Object::Locked(object) => object.locked(),
                Object::Confined(object) => object.confined(),
            }
            self.seat.constraints.active = Some(hit.key);
        }
    }

    fn may_constrain(&self, key: SnapshotKey) -> bool {
        let focus = self.seat.keyboard.current_focus().as_ref().map(layer_of);
        matches!(self.seat.pointer.hold, Hold::Free | Hold::Pinned(_))
            && focus == self.surfaces.lineage(key.layer).last()
    }

    /// How a constrained surface appears, and where on it the pointer may be.
    fn room_on(&self, key: SnapshotKey) -> Option<(&Appearance, Region<LayerSpace>)> {
        let constraint = self.seat.constraints.all.get(&key.layer)?;
        let appearance = &self.flinger.scene().snapshots().get(key)?.appearance;
        let bounds = appearance.bounds.round_in().try_cast()?;
        Some((appearance, constraint.region.intersection(&appearance.input_region).clipped(bounds)))
    }

    /// Where the pointer stands if it is put at `point`, unless a crop or the edge of the screens
    /// keeps it out of the constraint's room.
    fn if_reachable(
        &self,
        key: SnapshotKey,
        point: PointF<LayerSpace>,
    ) -> Option<PointF<StackSpace>> {
        let (appearance, room) = self.room_on(key)?;
        let position = self.shell.screens().confine(appearance.transform.transform_point(point));
        let is_inside = fence::contains(&room, appearance.locate(position)?);
        (is_inside && appearance.stack_crop.contains(position)).then_some(position)
    }

    fn end_constraint(&mut self) {
        let Some(key) = self.seat.constraints.active.take() else { return };
        let Some(constraint) = self.seat.constraints.all.get(&key.layer) else { return };
        match &constraint.object {
            Object::Locked(object) => object.unlocked(),
            Object::Confined(object) => object.unconfined(),
        }
        let is_persistent = constraint.is_persistent;
        let hinted = constraint.hint.and_then(|hint| self.if_reachable(key, hint));
        self.seat.constraints.warp = hinted.or(Some(self.seat.pointer.position));
        if !is_persistent {
            self.seat.constraints.all.remove(&key.layer);
        }
    }

    fn forget_constraint(&mut self, layer: LayerId, object: &Object) {
        if self.seat.constraints.own(layer, object).is_some() {
            self.drop_constraint(layer);
        }
    }

    pub(super) fn drop_constraint(&mut self, layer: LayerId) {
        if self.seat.constraints.active.is_some_and(|key| key.layer == layer) {
            self.end_constraint();
        }
        self.seat.constraints.all.remove(&layer);
    }
}

impl Handle<Manager> for State {
    fn handle(&mut self, manager: &Manager, request: Request, (): &(), init: &mut Init) -> Outcome {
        let (object, surface, region, lifetime) = match request {
            Request::LockPointer { id, surface, region, lifetime, .. } => {
                (Object::Locked(init.init(id, layer_of(&surface))), surface, region, lifetime)
            }
            Request::ConfinePointer { id, surface, region, lifetime, .. } => {
                (Object::Confined(init.init(id, layer_of(&surface))), surface, region, lifetime)
            }
            _ => return Ok(()),
        };
        let (all, layer) = (&mut self.seat.constraints.all, layer_of(&surface));
        let is_first = !all.contains_key(&layer);
        manager.require(
            is_first,
            Error::AlreadyConstrained,
            "the surface has a constraint already",
        )?;
        let constraint = Constraint {
            object,
            is_persistent: lifetime == WEnum::Value(Lifetime::Persistent),
            region: region_or_all(region, layer, &mut self.regions)?,
            hint: None,
            next_region: None,
            next_hint: None,
        };
        all.insert(layer, constraint);
        self.update_constraint(self.clock.now());
        Ok(())
    }
}

impl Handle<Locked, LayerId> for State {
    fn handle(
        &mut self,
        object: &Locked,
        request: locked::Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        match (self.seat.constraints.own(layer, &Object::Locked(object.clone())), request) {
            (Some(own), locked::Request::SetRegion { region }) => {
                own.next_region = Some(region_or_all(region, layer, &mut self.regions)?);
            }
            (Some(own), locked::Request::SetCursorPositionHint { surface_x, surface_y }) => {
                own.next_hint = Some(PointF::new(surface_x, surface_y));
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &Locked, &layer: &LayerId) {
        self.forget_constraint(layer, &Object::Locked(object.clone()));
    }
}

impl Handle<Confined, LayerId> for State {
    fn handle(
        &mut self,
        object: &Confined,
        request: confined::Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        if let confined::Request::SetRegion { region } = request
            && let Some(own) = self.seat.constraints.own(layer, &Object::Confined(object.clone()))
        {
            own.next_region = Some(region_or_all(region, layer, &mut self.regions)?);
        }
        Ok(())
    }

    fn gone(&mut self, object: &Confined, &layer: &LayerId) {
        self.forget_constraint(layer, &Object::Confined(object.clone()));
    }
}
