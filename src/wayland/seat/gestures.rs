//! `zwp_pointer_gestures_v1`: swipes, pinches and holds on a touchpad go to the surface under the
//! pointer.

use smithay::reexports::wayland_protocols::wp::pointer_gestures::zv1::server::{
    zwp_pointer_gesture_hold_v1::ZwpPointerGestureHoldV1 as Hold,
    zwp_pointer_gesture_pinch_v1::ZwpPointerGesturePinchV1 as Pinch,
    zwp_pointer_gesture_swipe_v1::ZwpPointerGestureSwipeV1 as Swipe,
    zwp_pointer_gestures_v1::{Request, ZwpPointerGesturesV1 as Manager},
};
use smithay::utils::SERIAL_COUNTER;
use wayland_server::DisplayHandle;
use wayland_server::protocol::wl_surface::WlSurface;

use super::roster::Roster;
use crate::input::{Gesture, GestureKind};
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};
use crate::wayland::{State, wire};

#[derive(Default)]
pub struct Gestures {
    swipes: Roster<Swipe>,
    pinches: Roster<Pinch>,
    holds: Roster<Hold>,
    /// The surface of the gesture that is going on, and the objects that heard it begin.
    current: Option<(WlSurface, Vec<Listener>)>,
}

enum Listener {
    Swipe(Swipe),
    Pinch(Pinch),
    Hold(Hold),
}

macro_rules! on_any {
    ($listener:expr, $object:ident => $body:expr) => {
        match $listener {
            Listener::Swipe($object) => $body,
            Listener::Pinch($object) => $body,
            Listener::Hold($object) => $body,
        }
    };
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 3, Audience::Everyone, ());
}

impl Gestures {
    fn begin(&mut self, kind: GestureKind, fingers: u32, surface: WlSurface, time: Timestamp) {
        let listeners: Vec<_> = match kind {
            GestureKind::Swipe => self.swipes.of(&surface).cloned().map(Listener::Swipe).collect(),
            GestureKind::Pinch => self.pinches.of(&surface).cloned().map(Listener::Pinch).collect(),
            GestureKind::Hold => self.holds.of(&surface).cloned().map(Listener::Hold).collect(),
        };
        let (serial, time) = (SERIAL_COUNTER.next_serial().into(), wire::milliseconds(time));
        for listener in &listeners {
            on_any!(listener, it => it.begin(serial, time, &surface, fingers));
        }
        self.current = Some((surface, listeners));
    }

    pub fn end(&mut self, is_cancelled: bool, time: Timestamp) {
        let Some((_, listeners)) = self.current.take() else { return };
        let (serial, time) = (SERIAL_COUNTER.next_serial().into(), wire::milliseconds(time));
        for listener in listeners {
            on_any!(listener, it => it.end(serial, time, is_cancelled.into()));
        }
    }
}

impl State {
    pub(super) fn gesture(&mut self, gesture: Gesture, time: Timestamp) {
        let hit = self.seat.pointer.told().cloned();
        let surface = hit.as_ref().map(|hit| &hit.surface);
        let has_stayed = self.seat.gestures.current.as_ref().map(|(it, _)| it) == surface;
        if !has_stayed || matches!(gesture, Gesture::Begin { .. }) {
            self.seat.gestures.end(true, time);
        }
        match (gesture, hit.filter(|hit| !is_congested(&hit.surface))) {
            (Gesture::End { is_cancelled }, _) => self.seat.gestures.end(is_cancelled, time),
            (_, None) => (),
            (Gesture::Begin { kind, fingers }, Some(hit)) => {
                self.seat.gestures.begin(kind, fingers, hit.surface, time);
            }
            (Gesture::Update { travel, scale, turn_degrees }, Some(hit)) => {
                let (x, y) = self.travel_on(&hit, travel).unwrap_or_default().to_tuple();
                let time = wire::milliseconds(time);
                for listener in self.seat.gestures.current.iter().flat_map(|(_, all)| all) {
                    match listener {
                        Listener::Swipe(swipe) => swipe.update(time, x, y),
                        Listener::Pinch(pinch) => pinch.update(time, x, y, scale, turn_degrees),
                        Listener::Hold(_) => (),
                    }
                }
            }
        }
    }
}

impl Handle<Manager> for State {
    fn handle(&mut self, _: &Manager, request: Request, (): &(), init: &mut Init) -> Outcome {
        let gestures = &mut self.seat.gestures;
        match request {
            Request::GetSwipeGesture { id, .. } => gestures.swipes.add(init.init(id, ())),
            Request::GetPinchGesture { id, .. } => gestures.pinches.add(init.init(id, ())),
            Request::GetHoldGesture { id, .. } => gestures.holds.add(init.init(id, ())),
            _ => Ok(()),
        }
    }
}

impl Handle<Swipe> for State {
    fn gone(&mut self, object: &Swipe, (): &()) {
        self.seat.gestures.swipes.remove(object);
    }
}

impl Handle<Pinch> for State {
    fn gone(&mut self, object: &Pinch, (): &()) {
        self.seat.gestures.pinches.remove(object);
    }
}

impl Handle<Hold> for State {
    fn gone(&mut self, object: &Hold, (): &()) {
        self.seat.gestures.holds.remove(object);
    }
}
