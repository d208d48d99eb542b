//! The pointer and its cursor.

use std::sync::PoisonError;

use smithay::backend::input::{Axis, AxisRelativeDirection, AxisSource, ButtonState};
use smithay::input::pointer::{
    AxisFrame, ButtonEvent, CursorImageStatus, CursorImageSurfaceData, MotionEvent, PointerHandle,
};
use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::compositor::with_states;
use wayland_server::protocol::wl_surface::WlSurface;

use super::{Hit, Hold, for_smithay};
use crate::geometry::{Point, PointF, RectF, SizeF, StackSpace, ToGrid};
use crate::input::{Scroll, ScrollSource};
use crate::layers::{LayerId, SnapshotKey, Transaction};
use crate::shell::CursorImage;
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::surface::layer_of;
use crate::wayland::{State, wire};

pub struct Pointer {
    pub handle: PointerHandle<State>,
    pub position: PointF<StackSpace>,
    pub hold: Hold,
    /// Where the first of the held buttons went down, and on what.
    pub pressed_at: PointF<StackSpace>,
    pub last_pressed: Option<WlSurface>,
    /// Where an absolute device last pointed, unless a relative one has moved since.
    pub last_aim: Option<PointF<StackSpace>>,
    /// Until it is first used, and while a pen has the cursor, it is nowhere.
    is_present: bool,
    buttons: Vec<u32>,
    /// What was last told where it is.
    told: Option<Hit>,
}

impl Pointer {
    pub fn new(handle: PointerHandle<State>) -> Self {
        Self {
            handle,
            position: PointF::zero(),
            hold: Hold::Free,
            pressed_at: PointF::zero(),
            last_pressed: None,
            last_aim: None,
            is_present: false,
            buttons: Vec::new(),
            told: None,
        }
    }

    pub(super) fn told(&self) -> Option<&Hit> {
        self.told.as_ref()
    }

    /// Holds `buttons`, as if they had gone down on `key` at `start`.
    pub fn adopt_press(&mut self, buttons: Vec<u32>, key: SnapshotKey, start: PointF<StackSpace>) {
        (self.buttons, self.hold, self.pressed_at) = (buttons, Hold::Pinned(Some(key)), start);
    }
}

impl State {
    pub fn pointer_position(&self) -> PointF<StackSpace> {
        self.seat.pointer.position
    }

    /// Something may have moved under the pointer.
    pub(super) fn refresh_pointer(&mut self, now: Timestamp) {
        if self.seat.pointer.is_present {
            self.tell_pointer_position(now, false);
        }
    }

    /// The screens have changed.
    pub(in crate::wayland) fn confine_pointer(&mut self, now: Timestamp) {
        if self.seat.pointer.is_present {
            self.move_pointer(self.seat.pointer.position, now);
        } else if let Some(screen) = self.shell.screens().all().first() {
            self.seat.pointer.position = screen.area.to_f64().center();
        }
    }

    /// Lets a button that is held reach a menu that it has opened.
    pub(in crate::wayland) fn unpin_pointer(&mut self) {
        if let Hold::Pinned(_) = self.seat.pointer.hold {
            self.seat.pointer.hold = Hold::Free;
            self.end_click_grab();
        }
    }

    pub(super) fn give_pointer_to(&mut self, hold: Hold) {
        self.seat.pointer.hold = hold;
        self.end_click_grab();
        self.update_constraint(self.clock.now());
        self.tell_pointer_position(self.clock.now(), true);
    }

    fn end_click_grab(&mut self) {
        let time = wire::milliseconds(self.clock.now());
        self.seat.pointer.handle.clone().unset_grab(self, SERIAL_COUNTER.next_serial(), time);
    }

    pub(super) fn move_pointer(&mut self, to: PointF<StackSpace>, time: Timestamp) {
        if !to.is_finite() {
            return;
        }
        let position = self.shell.screens().confine(to);
        self.place_cursor(position);
        self.seat.pointer.is_present = true;
        match self.seat.pointer.hold {
            Hold::Window => self.shell.drag_to(position),
            Hold::Data => self.shell.cursor.move_icon_to(position),
            _ => (),
        }
        self.tell_pointer_position(time, false);
    }

    /// Puts the cursor where a pen is. The pointer leaves its surface, and comes back from there.
    pub(super) fn lend_cursor(&mut self, position: PointF<StackSpace>, time: Timestamp) {
        self.place_cursor(position);
        if std::mem::take(&mut self.seat.pointer.is_present) {
            self.send_motion(time, true);
            self.hover_at(position, true);
        }
    }

    fn place_cursor(&mut self, position: PointF<StackSpace>) {
        let pixel = RectF::from_origin_and_size(position.floor(), SizeF::splat(1.0)).outer();
        let scale = self.shell.screens().showing(pixel).map_or(1.0, |screen| screen.scale);
        self.seat.pointer.position = position;
        self.shell.cursor.move_to(position, scale);
    }

    fn tell_pointer_position(&mut self, time: Timestamp, is_needed: bool) {
        self.aim_data_drag(time);
        self.send_motion(time, is_needed);
        self.hover_at(self.seat.pointer.position, self.seat.pointer.told.is_some());
    }

    /// A client that does not read is spared motion, unless it `is_needed` for what follows.
    fn send_motion(&mut self, time: Timestamp, is_needed: bool) {
        let Pointer { handle, hold, position, told, is_present, .. } = &self.seat.pointer;
        if self.seat.constraints.is_locked() {
            return;
        }
        let constrained = self.seat.constraints.active().map(|key| Hold::Pinned(Some(key)));
        let hit = self.aim(constrained.unwrap_or(*hold), *position).filter(|_| *is_present);
        let is_motion = |(old, new): (&Hit, &Hit)| old.surface == new.surface;
        let may_wait =
            |pair: (&Hit, &Hit)| is_motion(pair) && !is_needed && is_congested(&pair.0.surface);
        if hit == *told || told.as_ref().zip(hit.as_ref()).is_some_and(may_wait) {
            return;
        }
        let (handle, (focus, location)) = (handle.clone(), for_smithay(hit.as_ref()));
        if hit.is_none() && matches!(hold, Hold::Pinned(_)) {
            // The surface is out of sight, but Smithay's grab would go on sending it motion.
            self.seat.pointer.hold = Hold::Pinned(None);
            self.end_click_grab();
        }
        let is_new_surface = self.seat.pointer.told.is_none() && !handle.is_grabbed();
        self.seat.pointer.told = hit;
        let event = MotionEvent {
            location,
            serial: SERIAL_COUNTER.next_serial(),
            time: wire::milliseconds(time),
        };
        if is_new_surface {
            // Its client may never choose a cursor.
            self.set_cursor(CursorImageStatus::default_named());
        }
        handle.motion(self, focus, &event);
        handle.frame(self);
    }

    pub(super) fn button(&mut self, button: u32, pressed: bool, time: Timestamp) {
        if self.seat.pointer.buttons.contains(&button) == pressed {
            return;
        }
        self.seat.pointer.is_present = true;
        let is_first = self.seat.pointer.buttons.is_empty();
        if is_first && self.press_at(self.seat.pointer.position, Some(button), time) {
            self.seat.pointer.hold = Hold::Window;
        }
        self.tell_pointer_position(time, true);
        let pointer = &mut self.seat.pointer;
        if is_first && pointer.hold != Hold::Window {
            pointer.pressed_at = pointer.position;
            pointer.last_pressed = pointer.told.as_ref().map(|hit| hit.surface.clone());
            pointer.hold = Hold::Pinned(pointer.told.as_ref().map(|hit| hit.key));
        }
        pointer.buttons.retain(|&held| held != button);
        pointer.buttons.extend(pressed.then_some(button));

        let (handle, hold) = (pointer.handle.clone(), pointer.hold);
        let state = if pressed { ButtonState::Pressed } else { ButtonState::Released };
        let was_grabbed = handle.is_grabbed();
        handle.button(
            self,
            &ButtonEvent {
                serial: SERIAL_COUNTER.next_serial(),
                time: wire::milliseconds(time),
                button,
                state,
            },
        );
        handle.frame(self);
        if pressed && !is_first && !was_grabbed {
            // A second button must not pin what the first has let go of.
            self.end_click_grab();
        }
        if self.seat.pointer.buttons.is_empty() {
            self.let_go(hold);
            self.seat.pointer.hold = Hold::Free;
            self.tell_pointer_position(time, true);
        }
    }

    pub(super) fn release_buttons(&mut self, time: Timestamp) {
        for button in self.seat.pointer.buttons.clone() {
            self.button(button, false, time);
        }
    }

    pub(super) fn scroll(&mut self, scroll: Scroll, time: Timestamp) {
        self.seat.pointer.is_present = true;
        self.tell_pointer_position(time, false);
        if self.seat.pointer.told.as_ref().is_some_and(|hit| is_congested(&hit.surface)) {
            return;
        }
        let mut frame = AxisFrame::new(wire::milliseconds(time)).source(match scroll.source {
            ScrollSource::Wheel => AxisSource::Wheel,
            ScrollSource::Finger => AxisSource::Finger,
            ScrollSource::Continuous => AxisSource::Continuous,
        });
        let direction = if scroll.natural {
            AxisRelativeDirection::Inverted
        } else {
            AxisRelativeDirection::Identical
        };
        for (index, axis) in [Axis::Horizontal, Axis::Vertical].into_iter().enumerate() {
            frame = match scroll.distance[index] {
                None => frame,
                Some(0.0) if scroll.source == ScrollSource::Wheel => frame,
                Some(0.0) => frame.stop(axis),
                Some(distance) => frame.value(axis, distance).relative_direction(axis, direction),
            };
            if scroll.v120[index] != 0 {
                frame = frame.v120(axis, scroll.v120[index]);
            }
        }
        let handle = self.seat.pointer.handle.clone();
        handle.axis(self, frame);
        handle.frame(self);
    }

    /// Smithay calls this while it holds the pointer's lock.
    pub(in crate::wayland) fn set_cursor(&mut self, image: CursorImageStatus) {
        let image = match image {
            CursorImageStatus::Hidden => CursorImage::Hidden,
            CursorImageStatus::Named(icon) => CursorImage::Named(icon),
            CursorImageStatus::Surface(surface) => {
                let hotspot = with_states(&surface, |states| {
                    let attributes = states.data_map.get::<CursorImageSurfaceData>()?;
                    Some(attributes.lock().unwrap_or_else(PoisonError::into_inner).hotspot)
                });
                let hotspot = hotspot.unwrap_or_default();
                CursorImage::Surface(layer_of(&surface), Point::new(hotspot.x, hotspot.y))
            }
        };
        self.show_cursor(image);
    }

    pub(super) fn show_cursor(&mut self, image: CursorImage) {
        let mut changes = Transaction::new();
        self.shell.cursor.set_image(image, &mut changes);
        changes.apply(self.flinger.scene().port());
    }

    pub(super) fn take_pointer_from(&mut self, surface: &WlSurface) {
        if self.seat.pointer.told.take_if(|hit| hit.surface == *surface).is_some() {
            self.end_click_grab();
            let (handle, time) =
                (self.seat.pointer.handle.clone(), wire::milliseconds(self.clock.now()));
            handle.motion(
                self,
                None,
                &MotionEvent {
                    location: Default::default(),
                    serial: SERIAL_COUNTER.next_serial(),
                    time,
                },
            );
            handle.frame(self);
        }
    }

    pub(super) fn forget_cursor(&mut self, layer: LayerId) {
        if matches!(self.shell.cursor.image(), CursorImage::Surface(surface, _) if surface == layer)
        {
            self.set_cursor(CursorImageStatus::Hidden);
        }
    }
}
