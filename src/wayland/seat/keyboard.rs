//! Keys, and who has the keyboard.

use smithay::backend::input::KeyState;
use smithay::input::keyboard::{FilterResult, Keycode, Keysym, keysyms};
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::time::Timestamp;
use crate::wayland::{State, wire};

/// XKB numbers keys this much higher than Linux does.
pub const XKB_OFFSET: u32 = 8;

const KEY_ESCAPE: u32 = 1;

impl State {
    /// Gives the keyboard to the topmost menu, or else to what the scene names.
    pub(in crate::wayland) fn update_keyboard_focus(&mut self) {
        let menu = self.xdg.grab().iter().copied().rfind(|&popup| self.xdg.is_mapped(popup));
        let wanted =
            menu.or(self.flinger.scene().focus()).and_then(|layer| self.surfaces.get(layer));
        let wanted = wanted.map(|surface| &surface.object);
        if self.seat.keyboard.current_focus().as_ref() != wanted {
            self.focus_keyboard(wanted.cloned());
        }
    }

    pub(super) fn focus_keyboard(&mut self, surface: Option<WlSurface>) {
        // A client must have the selection before it gets the keyboard.
        self.selections.set_focus(surface.as_ref().and_then(Resource::client));
        self.seat.keyboard.clone().set_focus(self, surface, SERIAL_COUNTER.next_serial());
    }

    pub(super) fn key(&mut self, code: u32, pressed: bool, time: Timestamp) {
        let (keyboard, key) =
            (self.seat.keyboard.clone(), Keycode::new(code.saturating_add(XKB_OFFSET)));
        // Two keyboards share one state, and a host may repeat keys.
        if keyboard.pressed_keys().contains(&key) == pressed {
            return;
        }
        let state = if pressed { KeyState::Pressed } else { KeyState::Released };
        let (serial, time) = (SERIAL_COUNTER.next_serial(), wire::milliseconds(time));
        let vt = keyboard.input(self, key, state, serial, time, |_, _, key| {
            vt_of(key.modified_sym())
                .filter(|_| pressed)
                .map_or(FilterResult::Forward, FilterResult::Intercept)
        });
        if let Some(vt) = vt {
            self.backend.switch_vt(vt);
        }
        if pressed && code == KEY_ESCAPE {
            self.cancel_data_drag();
        }
        self.renegotiate_drag();
    }

    pub(super) fn release_keys(&mut self, time: Timestamp) {
        for key in self.seat.keyboard.pressed_keys() {
            self.key(key.raw() - XKB_OFFSET, false, time);
        }
    }
}

fn vt_of(symbol: Keysym) -> Option<i32> {
    let switches = keysyms::KEY_XF86Switch_VT_1..=keysyms::KEY_XF86Switch_VT_12;
    switches.contains(&symbol.raw()).then(|| (symbol.raw() - switches.start()) as i32 + 1)
}
