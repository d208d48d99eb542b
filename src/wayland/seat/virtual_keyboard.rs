//! `zwp_virtual_keyboard_v1`: a client's keys, with that client's keymap.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smithay::input::keyboard::{Keycode, ModifiersState, SerializedMods, xkb};
use smithay::reexports::wayland_protocols_misc::zwp_virtual_keyboard_v1::server::{
    zwp_virtual_keyboard_manager_v1::{self as manager, ZwpVirtualKeyboardManagerV1 as Manager},
    zwp_virtual_keyboard_v1::{Error, Request, ZwpVirtualKeyboardV1 as Keyboard},
};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_keyboard::KeymapFormat;
use wayland_server::{DisplayHandle, Resource};

use super::delivery::Stroke;
use super::keyboard::XKB_OFFSET;
use super::keymap::Keymap;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};

/// Those that have a keymap.
pub type VirtualKeyboards = FxHashMap<Keyboard, Guest>;

pub struct Guest {
    client: ClientId,
    keymap: Rc<Keymap>,
    modifiers: SerializedMods,
    /// The keys whose presses were passed on, and not taken by a binding.
    held: Vec<u32>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Privileged, ());
}

impl Guest {
    fn state(&self) -> (xkb::State, ModifiersState) {
        let SerializedMods { depressed, latched, locked, layout_effective } = self.modifiers;
        let (mut state, mut modifiers) =
            (xkb::State::new(&self.keymap.xkb), ModifiersState::default());
        state.update_mask(depressed, latched, locked, 0, 0, layout_effective);
        modifiers.update_with(&state);
        (state, modifiers)
    }
}

impl State {
    fn guest_key(&mut self, object: &Keyboard, code: u32, pressed: bool) {
        let Some(guest) = self.seat.virtual_keyboards.get(object) else { return };
        let key = Keycode::new(code.saturating_add(XKB_OFFSET));
        if key > guest.keymap.xkb.max_keycode() {
            return;
        }
        // What an input method passes on has been past the bindings already.
        if !self.is_input_method(&guest.client) {
            if !pressed && !guest.held.contains(&code) {
                return;
            }
            let (state, modifiers) = guest.state();
            let names = guest.keymap.xkb.key_get_syms_by_level(key, state.key_get_layout(key), 0);
            let (symbol, names) = (state.key_get_one_sym(key), names.to_vec());
            if pressed
                && let Some(claimed) = self.claim_press(&modifiers, symbol, names.into_iter())
            {
                return self.carry_out(claimed);
            }
        }
        let Some(guest) = self.seat.virtual_keyboards.get_mut(object) else { return };
        guest.held.retain(|&held| held != code);
        guest.held.extend(pressed.then_some(code));
        self.pass_on(object, Some((code, pressed)));
    }

    fn guest_modifiers(&mut self, object: &Keyboard, modifiers: SerializedMods) {
        let Some(guest) = self.seat.virtual_keyboards.get_mut(object) else { return };
        guest.modifiers = modifiers;
        let ((_, held), client) = (guest.state(), guest.client.clone());
        if !self.is_input_method(&client) {
            self.note_modifiers(&held);
        }
        self.pass_on(object, None);
    }

    fn pass_on(&mut self, object: &Keyboard, key: Option<(u32, bool)>) {
        if let Some(Guest { client, keymap, modifiers, .. }) =
            self.seat.virtual_keyboards.get(object)
        {
            let (keymap, modifiers) = (keymap.clone(), *modifiers);
            let skips_input_method = self.is_input_method(client);
            self.deliver_stroke(Stroke { keymap, modifiers, key, skips_input_method });
        }
    }
}

impl Handle<Manager> for State {
    fn handle(
        &mut self,
        object: &Manager,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        if let manager::Request::CreateVirtualKeyboard { id, .. } = request {
            init.init(id, Quota::Devices.claim(object)?);
        }
        Ok(())
    }
}

impl Handle<Keyboard, Claim> for State {
    fn handle(&mut self, object: &Keyboard, request: Request, _: &Claim, _: &mut Init) -> Outcome {
        let has_keymap = self.seat.virtual_keyboards.contains_key(object);
        if matches!(request, Request::Key { .. } | Request::Modifiers { .. }) {
            object.require(has_keymap, Error::NoKeymap, "there is no keymap yet")?;
            self.begin_input();
        }
        match request {
            Request::Keymap { format, fd, size } => {
                let is_xkb = format == u32::from(KeymapFormat::XkbV1);
                object.require(is_xkb, Error::NoKeymap, "the keymap is not in XKB's format")?;
                let keymap = Keymap::read(&fd.into(), size);
                let keymap = Rc::new(keymap.map_err(|why| object.violation(Error::NoKeymap, why))?);
                let Some(client) = object.client().map(|client| client.id()) else { return Ok(()) };
                let old = self.seat.virtual_keyboards.remove(object);
                let (modifiers, held) = old.map(|it| (it.modifiers, it.held)).unwrap_or_default();
                self.seat
                    .virtual_keyboards
                    .insert(object.clone(), Guest { client, keymap, modifiers, held });
            }
            Request::Key { key, state, .. } => self.guest_key(object, key, state != 0),
            Request::Modifiers { mods_depressed, mods_latched, mods_locked, group } => {
                let modifiers = SerializedMods {
                    depressed: mods_depressed,
                    latched: mods_latched,
                    locked: mods_locked,
                    layout_effective: group,
                };
                self.guest_modifiers(object, modifiers);
            }
            _ => (),
        }
        Ok(())
    }

    /// Lets go of all that it holds.
    fn gone(&mut self, object: &Keyboard, _: &Claim) {
        let Some(guest) = self.seat.virtual_keyboards.get(object) else { return };
        let has_modifiers = guest.modifiers != SerializedMods::default();
        guest.held.clone().into_iter().for_each(|code| self.guest_key(object, code, false));
        if has_modifiers {
            self.guest_modifiers(object, SerializedMods::default());
        }
        self.seat.virtual_keyboards.remove(object);
    }
}
