//! A seat's events in one plain form that tests can compare.

use std::cell::RefCell;

use wayland_client::WEnum::Value;
use wayland_client::protocol::wl_keyboard::{self, KeyState, WlKeyboard};
use wayland_client::protocol::wl_pointer::{self, Axis, ButtonState, WlPointer};
use wayland_client::protocol::wl_seat::{self, Capability, WlSeat};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::protocol::wl_touch::{self, WlTouch};

use crate::{Client, event};

/// The left button's code.
pub const BTN_LEFT: u32 = 0x110;
/// The right button's code.
pub const BTN_RIGHT: u32 = 0x111;
/// The middle button's code.
pub const BTN_MIDDLE: u32 = 0x112;

/// An input event. Positions are in the surface's coordinates, and codes are those of evdev.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// The pointer came onto a surface.
    Enter(WlSurface, f64, f64),
    /// The pointer left it.
    Leave(WlSurface),
    /// The pointer moved on it.
    Motion(f64, f64),
    /// A button went down.
    Press(u32),
    /// A button went up.
    Release(u32),
    /// A wheel or finger scrolled.
    Scroll(Axis, f64),
    /// A surface got the keyboard.
    Focus(WlSurface),
    /// It lost the keyboard.
    Unfocus(WlSurface),
    /// A key went down.
    KeyDown(u32),
    /// A key went up.
    KeyUp(u32),
    /// The mask of the modifiers that are held.
    Modifiers(u32),
    /// A finger came down on a surface.
    TouchDown(WlSurface, f64, f64),
    /// It moved.
    TouchMotion(f64, f64),
    /// It was lifted.
    TouchUp,
}

/// A seat with a pointer, a keyboard and touch. Order is kept within each device.
pub struct Seat {
    /// The protocol object.
    pub wl: WlSeat,
    /// Its pointer.
    pub pointer: WlPointer,
    /// Its keyboard.
    pub keyboard: WlKeyboard,
    /// Its touch screen.
    pub touch: WlTouch,
    /// Its owner.
    pub client: Client,
    /// Events with their serials, or 0 for those that have none.
    pending: RefCell<Vec<(Input, u32)>>,
}

impl Client {
    /// Binds the seat and its three devices.
    #[track_caller]
    pub fn seat(&self) -> Seat {
        let wl: WlSeat = self.bind();
        let all = Value(Capability::all());
        event!(self, wl, wl_seat::Event::Capabilities { capabilities } if *capabilities == all);
        let seat = Seat {
            pointer: wl.get_pointer(self.handle(), ()),
            keyboard: wl.get_keyboard(self.handle(), ()),
            touch: wl.get_touch(self.handle(), ()),
            wl,
            client: self.clone(),
            pending: RefCell::default(),
        };
        self.roundtrip();
        seat
    }
}

impl Seat {
    /// Takes every event so far, after a round trip.
    #[track_caller]
    pub fn take(&self) -> Vec<Input> {
        self.client.roundtrip();
        self.collect();
        self.pending.take().into_iter().map(|(input, _)| input).collect()
    }

    /// Waits for this event, takes it alone, and returns its serial.
    #[track_caller]
    pub fn expect(&self, wanted: Input) -> u32 {
        let position = || self.pending.borrow().iter().position(|(input, _)| *input == wanted);
        self.client.wait_until(&format!("{wanted:?}"), || {
            self.collect();
            position().is_some()
        });
        let index = position().expect("it has come");
        self.pending.borrow_mut().remove(index).1
    }

    fn collect(&self) {
        let (client, mut pending) = (&self.client, self.pending.borrow_mut());
        pending.extend(client.take_received(&self.pointer).into_iter().filter_map(from_pointer));
        pending.extend(client.take_received(&self.keyboard).into_iter().filter_map(from_keyboard));
        pending.extend(client.take_received(&self.touch).into_iter().filter_map(from_touch));
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- A seat's events that were not asked for: {:?}", self.pending);
        }
    }
}

fn from_pointer(event: wl_pointer::Event) -> Option<(Input, u32)> {
    use wl_pointer::Event;
    Some(match event {
        Event::Enter { serial, surface, surface_x, surface_y } => {
            (Input::Enter(surface, surface_x, surface_y), serial)
        }
        Event::Leave { serial, surface } => (Input::Leave(surface), serial),
        Event::Motion { surface_x, surface_y, .. } => (Input::Motion(surface_x, surface_y), 0),
        Event::Button { serial, button, state: Value(ButtonState::Pressed), .. } => {
            (Input::Press(button), serial)
        }
        Event::Button { serial, button, .. } => (Input::Release(button), serial),
        Event::Axis { axis: Value(axis), value, .. } => (Input::Scroll(axis, value), 0),
        _ => return None,
    })
}

fn from_keyboard(event: wl_keyboard::Event) -> Option<(Input, u32)> {
    use wl_keyboard::Event;
    Some(match event {
        Event::Enter { serial, surface, .. } => (Input::Focus(surface), serial),
        Event::Leave { serial, surface } => (Input::Unfocus(surface), serial),
        Event::Key { serial, key, state: Value(KeyState::Pressed), .. } => {
            (Input::KeyDown(key), serial)
        }
        Event::Key { serial, key, .. } => (Input::KeyUp(key), serial),
        Event::Modifiers { serial, mods_depressed, .. } => {
            (Input::Modifiers(mods_depressed), serial)
        }
        _ => return None,
    })
}

fn from_touch(event: wl_touch::Event) -> Option<(Input, u32)> {
    use wl_touch::Event;
    Some(match event {
        Event::Down { serial, surface, x, y, .. } => (Input::TouchDown(surface, x, y), serial),
        Event::Motion { x, y, .. } => (Input::TouchMotion(x, y), 0),
        Event::Up { serial, .. } => (Input::TouchUp, serial),
        _ => return None,
    })
}
