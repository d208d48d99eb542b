//! Asking a client whether it has read all that it was sent.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::XdgWmBase;
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;

use crate::wayland::State;

/// By serial number, for as long as someone waits for the answer.
#[derive(Default)]
pub struct Pings(Vec<(u32, Weak<Cell<bool>>)>);

/// The answer to a ping.
pub struct Pong {
    base: XdgWmBase,
    has_come: Rc<Cell<bool>>,
}

impl Pings {
    pub fn answer(&mut self, serial: u32) {
        let answered = self.0.extract_if(.., |(sent, _)| *sent == serial);
        answered.filter_map(|(_, pong)| pong.upgrade()).for_each(|pong| pong.set(true));
    }
}

impl Pong {
    /// Whether it has yet to come, and still can.
    pub fn is_awaited(&self) -> bool {
        !self.has_come.get() && self.base.is_alive()
    }
}

impl State {
    /// None unless a Wayland window has the keyboard.
    pub fn ping_focused_window(&mut self) -> Option<Pong> {
        let base = self.xdg.surfaces.get(&self.shell.surface_in_use()?)?.base.clone();
        let (serial, has_come) = (SERIAL_COUNTER.next_serial().into(), Rc::default());
        self.xdg.pings.0.retain(|(_, pong)| pong.strong_count() > 0);
        self.xdg.pings.0.push((serial, Rc::downgrade(&has_come)));
        base.ping(serial);
        Some(Pong { base, has_come })
    }
}
