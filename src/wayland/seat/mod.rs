//! `wl_seat`: input is routed by the snapshots, so it follows the picture.
//!
//! Smithay sends the events. It is given points on the surface itself, with the surface at the
//! origin, because it knows of no scaling or rotation.

mod bindings;
mod constraints;
mod cursor_shape;
mod delivery;
mod fence;
mod gestures;
mod input_method;
mod input_popup;
mod keyboard;
mod keymap;
mod objects;
mod pointer;
mod presses;
mod relative_pointer;
mod roster;
mod shortcuts_inhibit;
mod spelling;
mod tablet;
mod text_input;
mod touch;
mod typing;
mod virtual_keyboard;
mod virtual_pointer;

use euclid::Vector2D;
use smithay::input::keyboard::{KeyboardHandle, LedState, ModifiersState, XkbConfig};
use smithay::input::pointer::CursorImageStatus;
use smithay::input::{SeatHandler, SeatState};
use smithay::utils::{Logical, Serial};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{DisplayHandle, Resource};

pub use delivery::Stroke;
pub use spelling::Spelling;
pub use typing::{Keystroke, Typist};

use self::pointer::Pointer;
use self::touch::Touch;
use super::State;
use super::client::is_congested;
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
    objects: objects::Objects,
    keyboard: KeyboardHandle<State>,
    claimed_keys: bindings::ClaimedKeys,
    pointer: Pointer,
    touch: Touch,
    delivery: delivery::Delivery,
    virtual_keyboards: virtual_keyboard::VirtualKeyboards,
    inhibitors: shortcuts_inhibit::Inhibitors,
    relative_pointers: relative_pointer::RelativePointers,
    constraints: constraints::Constraints,
    gestures: gestures::Gestures,
    tablets: tablet::Tablets,
    text_inputs: text_input::TextInputs,
    input_method: Option<input_method::InputMethod>,
    input_popups: Vec<input_popup::InputPopup>,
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
        constraints::offer(display);
        cursor_shape::offer(display);
        gestures::offer(display);
        input_method::offer(display);
        relative_pointer::offer(display);
        shortcuts_inhibit::offer(display);
        tablet::offer(display);
        text_input::offer(display);
        virtual_keyboard::offer(display);
        virtual_pointer::offer(display);
        let KeyboardConfig { repeat_delay_ms, repeats_per_second, .. } = KeyboardConfig::default();
        let mut seats = SeatState::new();
        let mut handle = seats.new_wl_seat(display, "seat0");
        let keyboard = (handle.add_keyboard(
            XkbConfig::default(),
            repeat_delay_ms.into(),
            repeats_per_second.into(),
        ))
        .map_err(|_| {
            anyhow::anyhow!(
                "cannot make a keymap: install xkb-data, and check the XKB_DEFAULT_ variables"
            )
        })?;
        let (pointer, touch) = (Pointer::new(handle.add_pointer()), Touch::new(handle.add_touch()));
        Ok(Self {
            seats,
            objects: Default::default(),
            keyboard,
            claimed_keys: Default::default(),
            pointer,
            touch,
            delivery: Default::default(),
            virtual_keyboards: Default::default(),
            inhibitors: Default::default(),
            relative_pointers: Default::default(),
            constraints: Default::default(),
            gestures: Default::default(),
            tablets: Default::default(),
            text_inputs: Default::default(),
            input_method: None,
            input_popups: Vec::new(),
        })
    }

    pub fn modifiers(&self) -> ModifiersState {
        self.keyboard.modifier_state()
    }
}

impl State {
    pub fn route_input(&mut self, InputEvent { time, kind }: InputEvent) {
        self.begin_input();
        match kind {
            InputKind::Key { code, pressed } => self.key(code, pressed, time),
            InputKind::PointerMoveBy { travel, unaccelerated } => {
                self.move_pointer_by(travel, unaccelerated, time)
            }
            InputKind::PointerMoveTo(position) => self.move_pointer_to(self.locate(position), time),
            InputKind::Button { code, pressed } => self.button(code, pressed, time),
            InputKind::Scroll(scroll) => self.scroll(scroll, time),
            InputKind::Gesture(gesture) => self.gesture(gesture, time),
            InputKind::Tablet(event) => self.tablet_event(event, time),
            InputKind::TouchDown { slot, position } => {
                self.touch_down(slot, self.locate(position), time)
            }
            InputKind::TouchMove { slot, position } => {
                self.touch_move(slot, self.locate(position), time)
            }
            InputKind::TouchUp { slot } => self.touch_up(slot, time),
            InputKind::TouchFrame => self.touch_frame(),
            InputKind::TouchCancel => self.cancel_touches(time),
            InputKind::Lid { is_closed } => self.set_lid(is_closed),
            InputKind::ReleaseAll => {
                self.cancel_data_drag();
                self.release_keys(time);
                self.withdraw_pen(time);
                self.seat.gestures.end(true, time);
                self.release_buttons(time);
                self.cancel_touches(time);
            }
        }
    }

    /// Comes before every event of a device, real or not.
    pub fn begin_input(&mut self) {
        let now = self.clock.now();
        self.desktop.idle.interrupt(now);
        // Wayland applies geometry at the commit, not at the frame.
        self.commit(now);
        self.flinger.input(now);
    }

    /// Brings all that follows the focus or the picture up to date.
    pub(super) fn update_seat(&mut self, has_moved: bool, now: Timestamp) {
        if self.shell.is_locked() {
            self.cancel_data_drag();
        }
        self.update_keyboard_focus();
        self.selections.announce();
        self.update_input_method();
        if has_moved {
            self.refresh_pointer(now);
        }
        self.update_constraint(now);
    }

    /// Sends what a client was spared while it did not read.
    pub(super) fn resume_input(&mut self) {
        self.deliver_waiting();
        self.refresh_pointer(self.clock.now());
    }

    /// Whether a client that input goes to has fallen behind with reading it.
    pub fn is_input_congested(&self) -> bool {
        let targets =
            [self.seat.keyboard.current_focus(), self.seat.pointer.handle.current_focus()];
        targets.iter().flatten().any(is_congested)
            || self.input_method_grab().as_ref().is_some_and(is_congested)
    }

    /// Whether the client of `object` has the keyboard, or was the last to be clicked.
    pub(super) fn is_in_use(&self, object: &impl Resource) -> bool {
        let users = [self.seat.keyboard.current_focus(), self.seat.pointer.last_pressed.clone()];
        !self.shell.is_locked()
            && users.iter().flatten().any(|user| user.id().same_client_as(&object.id()))
    }

    /// Moves or resizes `window` with the button or finger that went down on it at `serial`.
    pub(super) fn drag_window(&mut self, window: WindowId, edges: Option<Edges>, serial: Serial) {
        let is_pointers = self.is_pointer_press(serial);
        let is_on_window =
            |hold| matches!(hold, Hold::Pinned(Some(key)) if self.window_at(key) == Some(window));
        if is_pointers {
            self.drag_window_with_pointer(window, edges);
        } else if let Some(finger) =
            self.seat.touch.finger_of(serial).filter(|finger| is_on_window(finger.hold))
            && self.shell.start_drag(window, edges, finger.position)
        {
            self.give_finger_to(Hold::Window, finger.slot);
        }
    }

    /// Moves or resizes `window` with the button that is held on it, if one is.
    pub(super) fn drag_window_with_pointer(&mut self, window: WindowId, edges: Option<Edges>) {
        if let Hold::Pinned(Some(key)) = self.seat.pointer.hold
            && self.window_at(key) == Some(window)
            && self.shell.start_drag(window, edges, self.seat.pointer.pressed_at)
        {
            self.shell.drag_to(self.seat.pointer.position);
            self.give_pointer_to(Hold::Window);
        }
    }

    /// Gives a drag of data the button or finger that went down at `serial`, if that was on a
    /// surface of the client of `device`.
    pub(super) fn take_hold_for_data(&mut self, device: &impl Resource, serial: Serial) -> bool {
        let is_pointers = self.is_pointer_press(serial);
        let is_its = |hold| match hold {
            Hold::Pinned(Some(key)) => (self.surfaces.get(key.layer))
                .is_some_and(|surface| surface.object.id().same_client_as(&device.id())),
            _ => false,
        };
        if is_pointers && is_its(self.seat.pointer.hold) {
            self.give_pointer_to(Hold::Data);
        } else if let Some(finger) = self.seat.touch.finger_of(serial).filter(|it| is_its(it.hold))
        {
            self.give_finger_to(Hold::Data, finger.slot);
        } else {
            return false;
        }
        true
    }

    /// Whether the pointer holds a press with `serial`. It takes over that of a pen.
    fn is_pointer_press(&mut self, serial: Serial) -> bool {
        self.seat.pointer.handle.has_grab(serial) || self.turn_pen_into_mouse(serial)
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
        self.drop_constraint(layer_of(surface));
        self.take_pointer_from(surface);
        self.lift_fingers_from(layer_of(surface));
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
                let mut targets = snapshots.input_targets(LayerStack::default(), point);
                targets.find(|it| !self.is_drag_icon(it.key.layer))?
            }
        };
        let surface = self.surfaces.get(snapshot.key.layer)?.object.clone();
        // While a menu is open, other clients get nothing, but for an input method.
        let grabber = self.xdg.grab().first().and_then(|&popup| self.surfaces.get(popup));
        let is_allowed = grabber
            .is_none_or(|grabber| grabber.object.id().same_client_as(&surface.id()))
            || self.seat.input_popups.iter().any(|popup| popup.surface == snapshot.key.layer);
        is_allowed.then_some(Hit {
            key: snapshot.key,
            surface,
            point: snapshot.appearance.locate(point)?,
        })
    }

    /// How far `travel` goes on the surface of `hit`.
    fn travel_on(
        &self,
        hit: &Hit,
        travel: Vector2D<f64, StackSpace>,
    ) -> Option<Vector2D<f64, LayerSpace>> {
        let appearance = &self.flinger.scene().snapshots().get(hit.key)?.appearance;
        Some(appearance.transform.inverse()?.transform_vector(travel))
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
