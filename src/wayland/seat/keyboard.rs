//! Keys, and who has the keyboard.

use smithay::input::keyboard::Keycode;
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use super::delivery::key_state;
use crate::config::KeyboardConfig;
use crate::time::Timestamp;
use crate::wayland::State;
use crate::wayland::surface::layer_of;

/// XKB numbers keys this much higher than Linux does.
pub const XKB_OFFSET: u32 = 8;

const KEY_ESCAPE: u32 = 1;

impl State {
    /// Gives the keyboard to the topmost menu, or else to what the scene names.
    pub(super) fn update_keyboard_focus(&mut self) {
        let menu = self.xdg.grab().iter().copied().rfind(|&popup| self.xdg.is_mapped(popup));
        let wanted =
            menu.or(self.flinger.scene().focus()).and_then(|layer| self.surfaces.get(layer));
        let wanted = wanted.map(|surface| &surface.object);
        if self.seat.keyboard.current_focus().as_ref() != wanted {
            self.focus_keyboard(wanted.cloned());
        }
    }

    pub(super) fn focus_keyboard(&mut self, surface: Option<WlSurface>) {
        self.end_deliveries();
        self.seat.inhibitors.set_focus(surface.as_ref().map(layer_of));
        self.seat.tablets.set_pad_focus(surface.clone(), self.clock.now());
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
        let (claimed, has_new_modifiers) =
            keyboard.input_intercept(self, key, key_state(pressed), |state, modifiers, key| {
                state.claim_key(modifiers, &key, pressed)
            });
        match claimed {
            Some(claimed) => self.carry_out(claimed),
            None => self.deliver_key(code, pressed, has_new_modifiers, time),
        }
        if pressed && code == KEY_ESCAPE {
            self.cancel_data_drag();
        }
        self.renegotiate_drag();
    }

    pub(in crate::wayland) fn configure_keyboard(&mut self, config: &KeyboardConfig) {
        self.reclaim_keymap();
        let keyboard = self.seat.keyboard.clone();
        keyboard
            .change_repeat_info(config.repeats_per_second.into(), config.repeat_delay_ms.into());
        if let Err(error) = keyboard.set_xkb_config(self, config.names()) {
            tracing::error!("the keyboard keeps its layout: {error}");
        }
        self.describe_keyboard_to_grab();
    }

    pub(super) fn release_keys(&mut self, time: Timestamp) {
        for key in self.seat.keyboard.pressed_keys() {
            self.key(key.raw() - XKB_OFFSET, false, time);
        }
    }
}
