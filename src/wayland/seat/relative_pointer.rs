//! `zwp_relative_pointer_v1`: how far a device moved, wherever the pointer is held.

use euclid::Vector2D;
use smithay::reexports::wayland_protocols::wp::relative_pointer::zv1::server::{
    zwp_relative_pointer_manager_v1::{Request, ZwpRelativePointerManagerV1 as Manager},
    zwp_relative_pointer_v1::ZwpRelativePointerV1 as RelativePointer,
};
use wayland_server::DisplayHandle;

use super::roster::Roster;
use crate::geometry::{PointF, StackSpace};
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};
use crate::wayland::{State, wire};

pub type RelativePointers = Roster<RelativePointer>;

type Travel = Vector2D<f64, StackSpace>;

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

impl State {
    pub(super) fn move_pointer_by(
        &mut self,
        travel: Travel,
        unaccelerated: Travel,
        time: Timestamp,
    ) {
        self.seat.pointer.last_aim = None;
        self.steer(self.seat.pointer.position + travel, travel, unaccelerated, time);
    }

    /// An absolute device goes on moving where a constraint stops the pointer.
    pub(super) fn move_pointer_to(&mut self, to: PointF<StackSpace>, time: Timestamp) {
        let last = self.seat.pointer.last_aim.replace(to);
        let from = self.seat.constraints.active().and(last).unwrap_or(self.seat.pointer.position);
        self.steer(to, to - from, to - from, time);
    }

    fn steer(
        &mut self,
        to: PointF<StackSpace>,
        travel: Travel,
        unaccelerated: Travel,
        time: Timestamp,
    ) {
        let before = self.seat.pointer.told().cloned();
        let needs_frame = travel != Travel::zero() && self.tell_travel(travel, unaccelerated, time);
        self.move_pointer(self.constrain(to), time);
        if needs_frame && self.seat.pointer.told() == before.as_ref() {
            self.seat.pointer.handle.clone().frame(self);
        }
        self.update_constraint(time);
    }

    /// Tells the client under the pointer, and says whether it listens.
    fn tell_travel(&self, travel: Travel, unaccelerated: Travel, time: Timestamp) -> bool {
        let Some(hit) = self.seat.pointer.told() else { return false };
        let mut pointers = self.seat.relative_pointers.of(&hit.surface).peekable();
        if pointers.peek().is_none() || is_congested(&hit.surface) {
            return false;
        }
        let Some(travel) = self.travel_on(hit, travel) else { return false };
        let [high, low] = wire::halves(time.since_zero().as_micros() as u64);
        for pointer in pointers {
            pointer.relative_motion(
                high,
                low,
                travel.x,
                travel.y,
                unaccelerated.x,
                unaccelerated.y,
            );
        }
        true
    }
}

impl Handle<Manager> for State {
    fn handle(&mut self, _: &Manager, request: Request, (): &(), init: &mut Init) -> Outcome {
        let Request::GetRelativePointer { id, .. } = request else { return Ok(()) };
        self.seat.relative_pointers.add(init.init(id, ()))
    }
}

impl Handle<RelativePointer> for State {
    fn gone(&mut self, object: &RelativePointer, (): &()) {
        self.seat.relative_pointers.remove(object);
    }
}
