//! Fingers. Each stays with the surface on which it went down.

use smithay::input::touch::{DownEvent, MotionEvent, TouchHandle, UpEvent};
use smithay::utils::{SERIAL_COUNTER, Serial};

use super::{Hold, for_smithay};
use crate::geometry::{PointF, StackSpace};
use crate::layers::LayerId;
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::{State, wire};

pub struct Touch {
    handle: TouchHandle<State>,
    fingers: Vec<Finger>,
}

#[derive(Clone, Copy)]
pub struct Finger {
    pub slot: u32,
    pub hold: Hold,
    pub position: PointF<StackSpace>,
    serial: Serial,
}

impl Touch {
    pub fn new(handle: TouchHandle<State>) -> Self {
        Self { handle, fingers: Vec::new() }
    }

    /// The finger that went down at `serial`, if it still is.
    pub fn finger_of(&self, serial: Serial) -> Option<Finger> {
        self.fingers.iter().find(|finger| finger.serial == serial).copied()
    }

    /// Where the finger is that drags data, if one does.
    pub fn data_position(&self) -> Option<PointF<StackSpace>> {
        self.fingers.iter().find(|finger| finger.hold == Hold::Data).map(|finger| finger.position)
    }

    fn finger_mut(&mut self, slot: u32) -> Option<&mut Finger> {
        self.fingers.iter_mut().find(|finger| finger.slot == slot)
    }

    fn is_dragging(&self) -> bool {
        self.fingers.iter().any(|finger| !matches!(finger.hold, Hold::Pinned(_)))
    }
}

impl State {
    pub(super) fn touch_down(&mut self, slot: u32, position: PointF<StackSpace>, time: Timestamp) {
        self.touch_up(slot, time);
        if self.seat.touch.is_dragging() {
            return;
        }
        let is_shells = self.press_at(position, None, time);
        let (hit, serial) =
            (self.aim(Hold::Free, position).filter(|_| !is_shells), SERIAL_COUNTER.next_serial());
        let hold =
            if is_shells { Hold::Window } else { Hold::Pinned(hit.as_ref().map(|hit| hit.key)) };
        self.seat.touch.fingers.push(Finger { slot, hold, position, serial });
        let (handle, (focus, location)) =
            (self.seat.touch.handle.clone(), for_smithay(hit.as_ref()));
        // Smithay's grab would send every finger to the first one's surface.
        handle.unset_grab(self);
        handle.down(
            self,
            focus,
            &DownEvent {
                slot: Some(slot).into(),
                location,
                serial,
                time: wire::milliseconds(time),
            },
        );
    }

    pub(super) fn touch_move(&mut self, slot: u32, position: PointF<StackSpace>, time: Timestamp) {
        let Some(finger) = self.seat.touch.finger_mut(slot) else { return };
        finger.position = position;
        let hold = finger.hold;
        let hit = self.aim(hold, position);
        match hold {
            Hold::Window => return self.shell.drag_to(position),
            Hold::Data => {
                self.shell.cursor.move_icon_to(position);
                return self.aim_data_drag(time);
            }
            _ if hit.as_ref().is_none_or(|hit| is_congested(&hit.surface)) => return,
            _ => (),
        }
        let (focus, location) = for_smithay(hit.as_ref());
        let event =
            MotionEvent { slot: Some(slot).into(), location, time: wire::milliseconds(time) };
        self.seat.touch.handle.clone().motion(self, focus, &event);
    }

    pub(super) fn touch_up(&mut self, slot: u32, time: Timestamp) {
        let Some(finger) =
            self.seat.touch.fingers.extract_if(.., |finger| finger.slot == slot).next()
        else {
            return;
        };
        self.let_go(finger.hold);
        let event = UpEvent {
            slot: Some(slot).into(),
            serial: SERIAL_COUNTER.next_serial(),
            time: wire::milliseconds(time),
        };
        self.seat.touch.handle.clone().up(self, &event);
    }

    /// The surface is gone, and its client must not think them still down.
    pub(super) fn lift_fingers_from(&mut self, layer: LayerId) {
        let is_on_it =
            |finger: &&Finger| matches!(finger.hold, Hold::Pinned(Some(key)) if key.layer == layer);
        for slot in self
            .seat
            .touch
            .fingers
            .iter()
            .filter(is_on_it)
            .map(|finger| finger.slot)
            .collect::<Vec<_>>()
        {
            self.touch_up(slot, self.clock.now());
            self.touch_frame();
        }
    }

    pub(super) fn touch_frame(&mut self) {
        self.seat.touch.handle.clone().frame(self);
    }

    pub(super) fn cancel_touches(&mut self, time: Timestamp) {
        self.tell_cancellation(time);
        if self.seat.touch.data_position().is_some() {
            self.cancel_data_drag();
        }
        if self.seat.touch.fingers.drain(..).any(|finger| finger.hold == Hold::Window) {
            self.shell.end_drag();
        }
    }

    pub(super) fn give_finger_to(&mut self, hold: Hold, slot: u32) {
        self.tell_cancellation(self.clock.now());
        self.seat.touch.fingers.retain(|finger| finger.slot == slot);
        if let Some(finger) = self.seat.touch.finger_mut(slot) {
            finger.hold = hold;
        }
    }

    fn tell_cancellation(&mut self, time: Timestamp) {
        // Smithay cancels only the fingers that have moved since the last frame.
        for finger in self.seat.touch.fingers.clone() {
            self.touch_move(finger.slot, finger.position, time);
        }
        self.seat.touch.handle.clone().cancel(self);
    }
}
