//! `wl_seat`: input is routed by the snapshots, so it follows the picture.
//!
//! Smithay sends the events. It is given points on the surface itself, with the surface at the
//! origin, because it knows of no scaling or rotation.

mod bindings;
mod cursor_shape;
mod keyboard;
mod pointer;
mod presses;
mod touch;
mod typing;

use smithay::input::keyboard::{KeyboardHandle, LedState, ModifiersState, XkbConfig};
use smithay::input::pointer::CursorImageStatus;
use smithay::input::{SeatHandler, SeatState};
use smithay::utils::{Logical, Serial};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{DisplayHandle, Resource};

pub use typing::{Keystroke, Typist};

use self::pointer::Pointer;
use self::touch::Touch;
use super::State;
use super::surface::layer_of;
use crate::config::KeyboardConfig;
use crate::geometry::{LayerSpace, PointF, StackSpace};
use crate::input::{InputEvent, InputKind, Position};
use crate::layers::SnapshotKey;
use crate::shell::{Edges, WindowId};
use crate::time::Timestamp;
use crate::transaction::LayerStack;

pub struct Seat {
    seats: SeatState<State>,
    keyboard: KeyboardHandle<State>,
    claimed_keys: bindings::ClaimedKeys,
    pointer: Pointer,
    touch: Touch,
}

/// A surface, or a mirror's copy of one, and a point on it.
#[derive(Clone, PartialEq)]
struct Hit {
    key: SnapshotKey,
    surface: WlSurface,
    point: PointF<LayerSpace>,
}

/// Where a held button or a finger sends its motion.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Hold {
    /// To what was under it when it went down.
    Pinned(Option<SnapshotKey>),
    /// To the shell, which moves or resizes a window.
    Window,
    /// To a drag of data, which whatever is under it hears of.
    Data,
    /// To whatever is under it.
    Free,
}

type Focus = Option<(WlSurface, smithay::utils::Point<f64, Logical>)>;

/// `hit` as Smithay takes it: a focus and a location.
fn for_smithay(hit: Option<&Hit>) -> (Focus, smithay::utils::Point<f64, Logical>) {
    let location = hit.map(|hit| hit.point.to_tuple()).unwrap_or_default();
    (hit.map(|hit| (hit.surface.clone(), Default::default())), location.into())
}

impl Seat {
    pub fn new(display: &DisplayHandle) -> anyhow::Result<Self> {
        cursor_shape::offer(display);
        let KeyboardConfig { repeat_delay_ms, repeats_per_second, .. } = KeyboardConfig::default();
        let mut seats = SeatState::new();
        let mut handle = seats.new_wl_seat(display, "seat0");
        let keyboard = (handle.add_keyboard(
            XkbConfig::default(),
            repeat_delay_ms.into(), repeats_per_second.into(),
        ))
        .map_err(|_| {
            anyhow::anyhow!(
                "cannot make a keymap: install xkb-data, and check the XKB_DEFAULT_ variables"
            )
        })?;
        let (pointer, touch) = (Pointer::new(handle.add_pointer()), Touch::new(handle.add_touch()));
        Ok(Self { seats, keyboard, claimed_keys: Default::default(), pointer, touch })
    }

    pub fn modifiers(&self) -> ModifiersState {
        self.keyboard.modifier_state()
    }
}

impl State {
    pub fn route_input(&mut self, InputEvent { time, kind }: InputEvent) {
        self.desktop.idle.interrupt(Timestamp::now());
        // Wayland applies geometry at the commit, not at the frame.
        let now = Timestamp::now();
        self.commit(now);
        self.flinger.input(now);
        match kind {
            InputKind::Key { code, pressed } => self.key(code, pressed, time),
            InputKind::PointerMoveBy(travel) => {
                self.move_pointer(self.seat.pointer.position + travel, time)
            }
            InputKind::PointerMoveTo(position) => self.move_pointer(self.locate(position), time),
            InputKind::Button { code, pressed } => self.button(code, pressed, time),
            InputKind::Scroll(scroll) => self.scroll(scroll, time),
            InputKind::TouchDown { slot, position } => {
                self.touch_down(slot, self.locate(position), time)
            }
            InputKind::TouchMove { slot, position } => {
                self.touch_move(slot, self.locate(position), time)
            }
            InputKind::TouchUp { slot } => self.touch_up(slot, time),
            InputKind::TouchFrame => self.touch_frame(),
            InputKind::TouchCancel => self.cancel_touches(time),
            InputKind::ReleaseAll => {
                self.cancel_data_drag();
                self.release_keys(time);
                self.release_buttons(time);
                self.cancel_touches(time);
            }
        }
    }

    /// Whether a client that input goes to has fallen behind with reading it.
    pub fn is_input_congested(&self) -> bool {
        let targets =
            [self.seat.keyboard.current_focus(), self.seat.pointer.handle.current_focus()];
        targets.iter().flatten().any(super::client::is_congested)
    }

    /// Whether the client of `object` has the keyboard, or was the last to be clicked.
    pub(super) fn is_in_use(&self, object: &impl Resource) -> bool {
        let users = [self.seat.keyboard.current_focus(), self.seat.pointer.last_pressed.clone()];
        !self.shell.is_locked() && users.iter().flatten().any(|user| user.id().same_client_as(&object.id()))
    }

    /// Moves or resizes `window` with the button or finger that went down on it at `serial`.
    pub(super) fn drag_window(&mut self, window: WindowId, edges: Option<Edges>, serial: Serial) {
        let is_on_window =
            |hold| matches!(hold, Hold::Pinned(Some(key)) if self.window_at(key) == Some(window));
        if self.seat.pointer.handle.has_grab(serial) && is_on_window(self.seat.pointer.hold) {
            if self.shell.start_drag(window, edges, self.seat.pointer.pressed_at) {
                self.shell.drag_to(self.seat.pointer.position);
                self.give_pointer_to(Hold::Window);
            }
        } else if let Some(finger) =
            self.seat.touch.finger_of(serial).filter(|finger| is_on_window(finger.hold))
            && self.shell.start_drag(window, edges, finger.position)
        {
            self.give_finger_to(Hold::Window, finger.slot);
        }
    }

    /// Gives a drag of data the button or finger that went down at `serial`, if that was on a
    /// surface of the client of `device`.
    pub(super) fn take_hold_for_data(&mut self, device: &impl Resource, serial: Serial) -> bool {
        let is_its = |hold| match hold {
            Hold::Pinned(Some(key)) => (self.surfaces.get(key.layer))
                .is_some_and(|surface| surface.object.id().same_client_as(&device.id())),
            _ => false,
        };
        if self.seat.pointer.handle.has_grab(serial) && is_its(self.seat.pointer.hold) {
            self.give_pointer_to(Hold::Data);
        } else if let Some(finger) = self.seat.touch.finger_of(serial).filter(|it| is_its(it.hold))
        {
            self.give_finger_to(Hold::Data, finger.slot);
        } else {
            return false;
        }
        true
    }

    /// Tells a drag of data what it is over.
    pub(super) fn aim_data_drag(&mut self, time: Timestamp) {
        if self.is_dragging_data() {
            let hit = self.aim(Hold::Free, self.data_drag_position());
            self.drag_data_over(hit.map(|hit| (hit.surface, hit.point)), time);
        }
    }

    pub(super) fn data_drag_position(&self) -> PointF<StackSpace> {
        self.seat.touch.data_position().unwrap_or(self.seat.pointer.position)
    }

    /// The last button or the finger that had `hold` has been lifted.
    fn let_go(&mut self, hold: Hold) {
        match hold {
            Hold::Window => self.shell.end_drag(),
            Hold::Data => self.drop_data(),
            _ => (),
        }
    }

    pub(super) fn forget_input_surface(&mut self, surface: &WlSurface) {
        if self.seat.keyboard.current_focus().as_ref() == Some(surface) {
            self.focus_keyboard(None);
        }
        self.forget_cursor(layer_of(surface));
    }

    fn locate(&self, position: Position) -> PointF<StackSpace> {
        match position {
            Position::Stack(point) => point,
            Position::Panel { display, x, y } => {
                let screens = self.shell.screens();
                let screen =
                    display.and_then(|display| screens.get(display)).or(screens.all().first());
                screen.map_or(self.seat.pointer.position, |screen| screen.point_on_panel(x, y))
            }
        }
    }

    /// What gets the motion of something at `point`.
    fn aim(&self, hold: Hold, point: PointF<StackSpace>) -> Option<Hit> {
        let snapshots = self.flinger.scene().snapshots();
        let snapshot = match hold {
            Hold::Pinned(key) => snapshots.get(key?)?,
            Hold::Window | Hold::Data => return None,
            Hold::Free => {
                let icon = self.shell.cursor.icon();
                let is_icon = |layer| icon.is_some() && self.surfaces.lineage(layer).last() == icon;
                snapshots
                    .input_targets(LayerStack::default(), point)
                    .find(|it| !is_icon(it.key.layer))?
            }
        };
        let surface = self.surfaces.get(snapshot.key.layer)?.object.clone();
        // While a menu is open, other clients get nothing.
        let grabber = self.xdg.grab().first().and_then(|&popup| self.surfaces.get(popup));
        let is_allowed =
            grabber.is_none_or(|grabber| grabber.object.id().same_client_as(&surface.id()));
        is_allowed.then_some(Hit {
            key: snapshot.key,
            surface,
            point: snapshot.appearance.locate(point)?,
        })
    }

    fn window_at(&self, key: SnapshotKey) -> Option<WindowId> {
        Some(self.shell.window_among(self.flinger.scene().tree().lineage(key.layer))?.id)
    }
}

impl SeatHandler for State {
    type KeyboardFocus = WlSurface;
    type PointerFocus = WlSurface;
    type TouchFocus = WlSurface;

    fn seat_state(&mut self) -> &mut SeatState<Self> {
        &mut self.seat.seats
    }

    fn cursor_image(&mut self, _: &smithay::input::Seat<Self>, image: CursorImageStatus) {
        self.set_cursor(image);
    }

    fn led_state_changed(&mut self, _: &smithay::input::Seat<Self>, leds: LedState) {
        self.backend.set_leds(leds);
    }
}

smithay::delegate_seat!(State);
